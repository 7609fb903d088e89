#pragma once

#include <bit>
#include <cstdint>
#include <tuple>

namespace fracstep {

/// Names a cell on any number of ranks: a coarse cell and the way down from it.
struct CellId {
  std::uint64_t coarse = 0;
  std::uint64_t path = 1; ///< a leading 1, then `dim` bits for each choice of a child

  unsigned level(unsigned dim) const { return (std::bit_width(path) - 1) / dim; }
  unsigned child_index(unsigned dim) const { return path & ((1U << dim) - 1); }
  CellId child(unsigned dim, unsigned index) const { return {coarse, path << dim | index}; }
  CellId ancestor(unsigned dim, unsigned generations = 1) const {
    return {coarse, path >> (dim * generations)};
  }

  /// Whether the other is this cell or descends from it.
  bool contains(const CellId& other) const {
    const int below = std::countl_zero(path) - std::countl_zero(other.path);
    return coarse == other.coarse && below >= 0 && other.path >> below == path;
  }

  friend bool operator==(const CellId&, const CellId&) = default;

  /// Depth first: a cell comes just before its descendants.
  friend std::strong_ordering operator<=>(const CellId& a, const CellId& b) {
    return std::tuple(a.coarse, a.path << std::countl_zero(a.path), a.path) <=>
           std::tuple(b.coarse, b.path << std::countl_zero(b.path), b.path);
  }
};

} // namespace fracstep
