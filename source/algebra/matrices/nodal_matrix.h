#pragma once

#include <fracstep/algebra/vector.h>

namespace fracstep {

/// A small square matrix at each node. An entry that is zero at all nodes has no vector.
class NodalMatrix {
public:
  explicit NodalMatrix(std::size_t order = 0) : n(order), entries(n * n) {}

  std::size_t size() const { return n; }
  bool has(std::size_t row, std::size_t column) const {
    return (*this)(row, column).layout() != nullptr;
  }
  Vector& operator()(std::size_t row, std::size_t column) { return entries[row * n + column]; }
  const Vector& operator()(std::size_t row, std::size_t column) const {
    return entries[row * n + column];
  }

private:
  std::size_t n;
  std::vector<Vector> entries;
};

} // namespace fracstep
