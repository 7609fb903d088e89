#include "algebra/tensor/product.h"

#include "algebra/flush_denormals.h"
#include "algebra/tensor/kernels.h"

#include <map>

namespace fracstep {
namespace {
/// Mirroring the line changes the sign of a derivative, so half of its matrix says all.
template <typename Number>
std::vector<Number> even_and_odd(const TensorCells& cells, bool transpose) {
  const std::size_t n = cells.line_points.size();
  const auto entry = [&](std::size_t row, std::size_t column) {
    return cells.line_derivative[transpose ? column * n + row : row * n + column];
  };
  std::vector<Number> halves;
  for (std::size_t column = 0; 2 * column < n; ++column)
    for (std::size_t row = 0; 2 * row < n; ++row) {
      const std::size_t mirrored = n - 1 - column;
      const double share = 2 * row + 1 == n ? 0 : column == mirrored ? 0.25 : 0.5;
      halves.push_back(static_cast<Number>(share * (entry(row, column) + entry(row, mirrored))));
      halves.push_back(static_cast<Number>(0.5 * (entry(row, column) - entry(row, mirrored))));
    }
  return halves;
}

std::unique_ptr<CellCoefficient<float>>
in_single_precision(const TensorCells& cells, const CellCoefficient<double>& exact, double factor) {
  auto result = std::make_unique<CellCoefficient<float>>(cells, exact.varies());
  constexpr std::size_t width = batch_size<double>;
  for (std::size_t cell = 0; cell < cells.n_cells; cell += width)
    for (std::size_t row = 0; row < exact.n_rows; ++row) {
      const double* const from = &exact.values[exact.place(cell, row)];
      float* const to = &result->values[result->place(cell, row)];
      for (std::size_t lane = 0; lane < width; ++lane)
        to[lane] = static_cast<float>(factor * from[lane]);
    }
  return result;
}
} // namespace

template <typename Number>
TensorProduct<Number>::TensorProduct(const TensorMatrix& matrix, double factor)
    : cells(*matrix.cells), weights(cells.weights.begin(), cells.weights.end()),
      derivative(even_and_odd<Number>(cells, false)),
      transposed(even_and_odd<Number>(cells, true)) {
  std::map<std::pair<const void*, double>, const CellCoefficient<Number>*> known;
  for (const TensorTerm& term : matrix.terms) {
    const std::size_t trial = std::ranges::find(trials, term.trial) - trials.begin();
    if (trial == trials.size())
      trials.push_back(term.trial);
    auto flux = std::ranges::find(fluxes, term.test, &Flux::test);
    if (flux == fluxes.end())
      flux = fluxes.insert(flux, {term.test, {}});

    if constexpr (std::is_same_v<Number, double>) {
      flux->summands.push_back({trial, factor * term.factor, term.coefficient.get()});
    } else {
      // The factor goes in before rounding, since it brings the values into range.
      auto& copy = known[{term.coefficient.get(), term.factor}];
      if (copy == nullptr)
        copy =
            rounded
                .emplace_back(in_single_precision(cells, *term.coefficient, factor * term.factor))
                .get();
      flux->summands.push_back({trial, 1, copy});
    }
  }
  // The values come first: they need no sweep, and go straight into the result.
  std::ranges::sort(fluxes, {}, &Flux::test);
}

template <typename Number>
void TensorProduct<Number>::add(const Number* x, Number* y,
                                std::span<const std::uint8_t> batches) const {
  if (fluxes.empty())
    return;
  constexpr std::size_t width = batch_size<Number>;
  const std::size_t room = (trials.size() + n_work_arrays) * cells.n_points() * width;
  const auto multiply = std::get<MultiplyBatch<Number>>(tensor_kernels().multiply_batch);
  for (const std::vector<TensorCells::Run>& runs : cells.colours) {
#pragma omp parallel for schedule(static) if (runs.size() > 1)
    for (const TensorCells::Run& run : runs) {
      [[maybe_unused]] const FlushDenormals flush;
      static thread_local std::vector<Number> memory;
      memory.resize(std::max(memory.size(), room + width));
      Number* const work = memory.data() + width -
                           reinterpret_cast<std::uintptr_t>(memory.data()) / sizeof(Number) % width;
      for (std::size_t first = run.begin; first < run.end; first += width)
        if (batches.empty() || batches[first / width] != 0)
          multiply(*this, first, x, y, work);
    }
  }
}

template class TensorProduct<float>;
template class TensorProduct<double>;

} // namespace fracstep
