#include "space/transfer/child_transfer.h"

#include "mesh/unit_cell.h"

namespace fracstep {
namespace {
using Matrix = std::vector<double>;

/// The integrals of the products of two tabulated bases.
Matrix products(const Rule& rule, const Matrix& rows, const Matrix& columns, std::size_t n) {
  Matrix result(n * n);
  for (std::size_t q = 0; q < rule.weights.size(); ++q)
    for (std::size_t i = 0; i < n; ++i)
      for (std::size_t j = 0; j < n; ++j)
        result[i * n + j] += rule.weights[q] * rows[q * n + i] * columns[q * n + j];
  return result;
}

/// A mass matrix needs no pivoting.
Matrix solved(Matrix mass, Matrix right, std::size_t n) {
  for (std::size_t pivot = 0; pivot < n; ++pivot)
    for (std::size_t i = 0; i < n; ++i) {
      const double factor = mass[i * n + pivot] / mass[pivot * n + pivot];
      for (std::size_t j = 0; j < n && i != pivot; ++j) {
        mass[i * n + j] -= factor * mass[pivot * n + j];
        right[i * n + j] -= factor * right[pivot * n + j];
      }
    }
  for (std::size_t k = 0; k < right.size(); ++k)
    right[k] /= mass[k / n * (n + 1)];
  return right;
}
} // namespace

ChildTransfer::ChildTransfer(const Basis& basis)
    : n_factors(UnitCell{basis.type, basis.dim}.is_simplex() ? 1 : basis.dim),
      n_values(basis.size()) {
  const Basis factor{basis.type, basis.dim / n_factors, basis.degree};
  const UnitCell shape{factor.type, factor.dim};
  n = factor.size();
  line.resize(n);
  const Rule rule = gauss_rule(factor.type, factor.dim, 2 * factor.degree);
  const Matrix values = factor.tabulate(rule.points);
  const unsigned n_children = 1U << factor.dim;
  Matrix mass = products(rule, values, values, n);
  for (double& entry : mass)
    entry *= n_children;
  for (unsigned child = 0; child < n_children; ++child) {
    const auto parent_at = [&](std::vector<Point> points) {
      for (Point& point : points)
        point = shape.interpolate(shape.child(child), point);
      return factor.tabulate(points);
    };
    down.push_back(parent_at(factor.nodes()));
    up.push_back(solved(mass, products(rule, parent_at(rule.points), values, n), n));
  }
}

void ChildTransfer::to_child(unsigned child, double* values) {
  apply(down, child, values);
}

void ChildTransfer::to_parent(unsigned child, double* values) {
  apply(up, child, values);
}

void ChildTransfer::apply(const Matrices& matrices, unsigned child, double* values) {
  std::size_t stride = 1;
  for (unsigned factor = 0; factor < n_factors; ++factor, stride *= n, child /= matrices.size()) {
    const Matrix& matrix = matrices[child % matrices.size()];
    for (std::size_t block = 0; block < n_values; block += n * stride)
      for (double* first = values + block; first < values + block + stride; ++first) {
        for (std::size_t j = 0; j < n; ++j)
          line[j] = first[j * stride];
        for (std::size_t i = 0; i < n; ++i) {
          double sum = 0;
          for (std::size_t j = 0; j < n; ++j)
            sum += matrix[i * n + j] * line[j];
          first[i * stride] = sum;
        }
      }
  }
}

} // namespace fracstep
