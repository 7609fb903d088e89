#include "algebra/chunks.h"
#include "algebra/solvers/prepared_solve.h"
#include "algebra/storage.h"

namespace fracstep {
namespace {
bool is_diagonal(const Operator& a) {
  bool has_scattered = false;
  bool leaves_diagonal = false;
  for (const Operator::Part& part : a.parts)
    if (const auto* scattered = dynamic_cast<const ScatteredMatrix*>(part.matrix.get())) {
      has_scattered = true;
      for (const auto& [row, column, value] : scattered->entries)
        leaves_diagonal = leaves_diagonal || (row != column && value != 0);
    } else if (dynamic_cast<const DiagonalMatrix*>(part.matrix.get()) == nullptr) {
      return false;
    }
  return !has_scattered || !ranks::any(leaves_diagonal);
}

class DiagonalSolve : public PreparedSolve {
public:
  DiagonalSolve(const Operator& a, const std::shared_ptr<const FixedRows>& rows)
      : PreparedSolve(a, rows), inverse(diagonal(a)) {
    const std::span<double> entries = inverse.owned();
    for (const std::uint32_t row : fixed_rows())
      fixed_diagonal.push_back(std::exchange(entries[row], 1));
    if (ranks::any(std::ranges::find(entries, 0.) != entries.end()))
      throw_singular();
    for (double& entry : entries)
      entry = 1 / entry;
  }

  void form(const Combination& right_side, Vector& b) override {
    evaluate(right_side, b, inverse.owned().data());
  }

  std::vector<double> solve(Vector& x, Vector& b, std::span<const double> fixed_values,
                            Experience& /*experience*/) override {
    double* const solution = b.owned().data();
    std::vector<double> excess(fixed_diagonal.size());
    for (std::size_t k = 0; k < excess.size(); ++k)
      excess[k] = fixed_diagonal[k] * fixed_values[k] -
                  std::exchange(solution[fixed_rows()[k]], fixed_values[k]);
    std::swap(x.storage().values, b.storage().values);
    return excess;
  }

private:
  Vector inverse; ///< 1 in the fixed rows
  std::vector<double> fixed_diagonal;
};
} // namespace

std::shared_ptr<PreparedSolve> prepare_diagonal(const Operator& a,
                                                const std::shared_ptr<const FixedRows>& fixed) {
  return is_diagonal(a) ? std::make_shared<DiagonalSolve>(a, fixed) : nullptr;
}

} // namespace fracstep
