#include "formulas/evaluation/evaluator.h"

#include "formulas/evaluation/tape.h"

#include <hwy/aligned_allocator.h>

#include <algorithm>
#include <bit>
#include <stdexcept>
#include <utility>

#ifdef __SSE2__
#include <pmmintrin.h>
#endif

namespace fracstep {
namespace {
/// While it lives, numbers below 1e-308 count as 0. The tails of a Gaussian are full of them, and
/// many processors take a hundred times longer over each.
class WithoutSubnormals {
#ifdef __SSE2__
public:
  WithoutSubnormals() {
    if ((before & flags) != flags)
      _mm_setcsr(before | flags);
  }
  ~WithoutSubnormals() {
    if ((before & flags) != flags)
      _mm_setcsr(before);
  }

private:
  static constexpr unsigned flags = _MM_FLUSH_ZERO_ON | _MM_DENORMALS_ZERO_ON;
  unsigned before = _mm_getcsr();
#endif
};
} // namespace

struct Evaluator::Program {
  explicit Program(std::shared_ptr<const Tape> shared_tape)
      : tape(std::move(shared_tape)), scalars(tape->scalars),
        workspace(hwy::AllocateAligned<double>(tape->workspace_size + 1)),
        slots(tape->n_inputs + tape->output_rates.size()) {
    if (!workspace)
      throw std::bad_alloc();
    for (const std::size_t offset : tape->offsets)
      slots.push_back(workspace.get() + offset);
  }

  void update_uniform_values() {
    for (const auto [slot, scalar] : tape->uniform_inputs) {
      const double old = std::exchange(scalars[scalar], *slots[slot]);
      is_current &= std::bit_cast<std::uint64_t>(old) == std::bit_cast<std::uint64_t>(*slots[slot]);
    }
    if (std::exchange(is_current, true))
      return;
    for (const Tape::Instruction& step : tape->uniform) {
      const auto [a, b, c, d] = step.operands;
      scalars[step.result] = step.value_for({scalars[a], scalars[b], scalars[c], scalars[d]});
    }
    for (const auto [scalar, slot] : tape->broadcasts)
      std::fill_n(slots[slot], Tape::group, scalars[scalar]);
  }

  std::shared_ptr<const Tape> tape;
  std::vector<double> scalars;
  bool is_current = false;
  hwy::AlignedFreeUniquePtr<double[]> workspace;
  std::vector<double*> slots;
};

Evaluator::Evaluator(const Expressions& outputs, const std::vector<Input>& inputs, unsigned lanes)
    : program(std::make_unique<Program>(std::make_shared<Tape>(outputs, inputs, lanes))) {}

Evaluator::Evaluator(const Evaluator& other)
    : program(std::make_unique<Program>(other.program->tape)) {}

Evaluator::Evaluator(Evaluator&&) noexcept = default;
Evaluator::~Evaluator() = default;

Rate Evaluator::rate_of_output(unsigned output) const {
  return program->tape->output_rates.at(output);
}

void Evaluator::run(std::span<const double* const> inputs, unsigned rows,
                    std::span<double* const> outputs) {
  const Tape& tape = *program->tape;
  if (inputs.size() < tape.n_inputs || outputs.size() < tape.output_rates.size())
    throw std::logic_error("An evaluator needs an array for each input and output.");
  // No instruction has an input as its result.
  for (unsigned k = 0; k < tape.n_inputs; ++k)
    program->slots[k] = const_cast<double*>(inputs[k]);
  std::copy_n(outputs.begin(), tape.output_rates.size(), program->slots.begin() + tape.n_inputs);
  program->update_uniform_values();
  [[maybe_unused]] const WithoutSubnormals fast;
  run_vector_instructions(tape, program->slots.data(), rows);
}

std::vector<std::vector<double>> evaluate(const Expressions& formulas, const Columns& columns,
                                          std::size_t n) {
  std::vector<std::vector<double>> results(formulas.size());
  if (n == 0)
    return results;
  constexpr unsigned lanes = Tape::group;
  const std::size_t full_rows = n / lanes;

  // The last row is filled up with the last point, so that no table is asked about a made-up one.
  std::vector<Evaluator::Input> inputs;
  std::vector<const double*> values;
  std::vector<std::array<double, lanes>> last_rows(columns.size());
  for (const auto& [variable, column] : columns) {
    const bool is_needed =
        std::any_of(formulas.begin(), formulas.end(), [variable = variable](Expression formula) {
          return formula.depends_on(variable);
        });
    if (!is_needed)
      continue;
    if (column.size() != 1 && column.size() < n)
      throw std::logic_error("Too few values are given for the variable " + variable.name() + ".");
    for (std::size_t lane = 0; lane < lanes; ++lane)
      last_rows[inputs.size()][lane] =
          column[std::min({full_rows * lanes + lane, n - 1, column.size() - 1})];
    inputs.push_back({variable, column.size() == 1 ? Rate::uniform : Rate::per_point});
    values.push_back(column.data());
  }
  std::vector<double*> outputs;
  for (auto& result : results) {
    result.resize((full_rows + 1) * lanes);
    outputs.push_back(result.data());
  }

  Evaluator evaluator(formulas, inputs, lanes);
  evaluator.run(values, full_rows, outputs);
  for (std::size_t k = 0; k < values.size(); ++k)
    values[k] = last_rows[k].data();
  for (double*& output : outputs)
    output += full_rows * lanes;
  evaluator.run(values, 1, outputs);

  for (unsigned k = 0; k < results.size(); ++k) {
    results[k].resize(n);
    if (evaluator.rate_of_output(k) == Rate::uniform)
      std::fill(results[k].begin() + 1, results[k].end(), results[k][0]);
  }
  return results;
}

} // namespace fracstep
