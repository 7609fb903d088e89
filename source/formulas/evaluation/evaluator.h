#pragma once

#include <fracstep/input/expression.h>

#include <memory>
#include <span>

namespace fracstep {

/// How often a value changes.
enum class Rate { uniform, per_lane, per_point };

/// Evaluates formulas over arrays with vector instructions. An array has rows of `lanes` values;
/// in assembly a lane is a cell and a row is a quadrature point. What depends on uniform inputs
/// alone is computed when they change, and what depends on no per-point input once for all rows.
/// One thread may use an evaluator at a time; copies are independent and cheap.
class Evaluator {
public:
  struct Input {
    Expression variable;
    Rate rate;
  };

  /// `lanes` is a multiple of 8. Every variable of the outputs must be among the inputs.
  Evaluator(const Expressions& outputs, const std::vector<Input>& inputs, unsigned lanes);
  Evaluator(const Evaluator& other);
  Evaluator(Evaluator&&) noexcept;
  ~Evaluator();

  Rate rate_of_output(unsigned output) const;

  /// inputs[k] points to 1, `lanes` or rows * `lanes` values, by its rate, or is null if no output
  /// needs it. outputs[k] receives rows * `lanes` values if its rate is per_point, else `lanes`.
  /// No alignment is needed.
  void run(std::span<const double* const> inputs, unsigned rows, std::span<double* const> outputs);

private:
  struct Program;
  std::unique_ptr<Program> program;
};

/// The values of each variable at a list of points. One value stands for all the points.
using Columns = std::vector<std::pair<Expression, std::span<const double>>>;

/// The formulas at `n` points: result[formula][point]. It builds an Evaluator for this one use.
std::vector<std::vector<double>> evaluate(const Expressions& formulas, const Columns& columns,
                                          std::size_t n);

} // namespace fracstep
