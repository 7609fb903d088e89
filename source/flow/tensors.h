#pragma once

#include <fracstep/space/form.h>

/// Tensors of formulas, by rows.
namespace fracstep::tensors {

using Tensor = std::vector<Expressions>;

template <typename Entry>
Tensor from_entries(std::size_t dim, const Entry& entry) {
  Tensor tensor(dim, Expressions(dim));
  for (unsigned i = 0; i < dim; ++i)
    for (unsigned j = 0; j < dim; ++j)
      tensor[i][j] = entry(i, j);
  return tensor;
}

/// du_i/dx_j.
inline Tensor slope_of(const Expressions& u) {
  return from_entries(
      u.size(), [&](unsigned i, unsigned j) { return derivative(u[i], symbols::coordinate(j)); });
}

/// 2 D(u).
inline Tensor shear_of(const Expressions& u) {
  const Tensor slope = slope_of(u);
  return from_entries(u.size(), [&](unsigned i, unsigned j) { return slope[i][j] + slope[j][i]; });
}

/// From its upper triangle, row by row; zero from none.
inline Tensor symmetric(std::size_t dim, const Expressions& upper) {
  return from_entries(dim, [&](unsigned i, unsigned j) {
    const unsigned row = std::min(i, j);
    return upper.empty() ? 0 : upper[row * dim - row * (row + 1) / 2 + std::max(i, j)];
  });
}

inline Expressions upper_triangle(const Tensor& tensor) {
  Expressions upper;
  for (std::size_t i = 0; i < tensor.size(); ++i)
    upper.insert(upper.end(), tensor[i].begin() + i, tensor[i].end());
  return upper;
}

inline Expression length(const Expressions& vector) {
  return sqrt(dot(vector, vector));
}

inline Expression largest_of(const Expressions& components) {
  Expression size;
  for (const Expression component : components)
    size = max(size, abs(component));
  return size;
}

inline Expression normal_part(const Expressions& vector) {
  return dot(vector, symbols::normal_vector(vector.size()));
}

} // namespace fracstep::tensors
