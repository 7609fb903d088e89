#include "algebra/matrices/matrix.h"

#include "algebra/chunks.h"
#include "algebra/storage.h"

#include <atomic>
#include <stdexcept>

namespace fracstep {
namespace {
std::uint64_t new_version() {
  static std::atomic<std::uint64_t> last = 0;
  return ++last;
}
} // namespace

Matrix::Matrix(std::shared_ptr<const Layout> shared_layout)
    : layout(std::move(shared_layout)), version(new_version()) {}

void Matrix::add_diagonal(double /*factor*/, Vector& /*y*/) const {
  throw std::logic_error("This kind of matrix does not know its diagonal.");
}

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

void DiagonalMatrix::add_diagonal(double factor, Vector& y) const {
  y += factor * Combination(entries);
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

void ScatteredMatrix::add_diagonal(double factor, Vector& y) const {
  double* const to = y.owned().data();
  std::fill(to + layout->n_owned(), to + layout->n_unknowns(), 0.);
  for (const auto& [row, column, value] : entries)
    if (row == column)
      to[row] += factor * value;
  layout->shared().ghosts.collect(to);
}

Operator identity(const Vector& like) {
  Vector ones(like.layout());
  std::ranges::fill(ones.owned(), 1.);
  return {{{1, std::make_shared<DiagonalMatrix>(std::move(ones))}}, 1};
}

Vector diagonal(const Operator& a) {
  if (a.is_zero())
    return {};
  Vector entries(a.parts[0].matrix->layout);
  for (const auto& [factor, matrix] : a.parts)
    matrix->add_diagonal(factor, entries);
  return entries;
}

} // namespace fracstep
