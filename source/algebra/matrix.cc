#include "algebra/matrix.h"

#include "algebra/chunks.h"
#include "algebra/storage.h"

#include <atomic>

namespace fracstep {
namespace {
std::uint64_t new_version() {
  static std::atomic<std::uint64_t> last = 0;
  return ++last;
}
} // namespace

Matrix::Matrix(std::shared_ptr<const Layout> shared_layout)
    : layout(std::move(shared_layout)), version(new_version()) {}

void Matrix::mark_changed() {
  version = new_version();
}

DiagonalMatrix::DiagonalMatrix(Vector diagonal)
    : Matrix(diagonal.layout()), entries(std::move(diagonal)) {
  is_symmetric = true;
}

void DiagonalMatrix::add_product(double factor, const Vector& x, Vector& y) const {
  for_chunks(n_slices(*layout), [&](SliceRange range) {
    kernels().multiply_diagonal(range, factor, entries.owned().data(), x.owned().data(),
                                y.owned().data(), true);
  });
}

ScatteredMatrix::ScatteredMatrix(std::shared_ptr<const Layout> shared_layout,
                                 std::vector<Triplet> triplets)
    : Matrix(std::move(shared_layout)), entries(std::move(triplets)) {}

void ScatteredMatrix::add_product(double factor, const Vector& x, Vector& y) const {
  const std::span<const double> from = x.at_nodes();
  double* const to = y.owned().data();
  std::fill(to + layout->n_owned(), to + layout->n_unknowns(), 0.);
  for (const auto& [row, column, value] : entries)
    to[row] += factor * value * from[column];
  layout->shared().ghosts.collect(to);
}

} // namespace fracstep
