#pragma once

#include "algebra/buffer.h"
#include "algebra/matrices/matrix.h"
#include "algebra/matrices/sliced_pattern.h"

namespace fracstep {

/// The values of a matrix on a SlicedPattern. When they are packed, equal slices are stored once:
/// on a uniform grid that leaves next to nothing to read from memory.
struct SlicedValues {
  Buffer<double> data;
  std::vector<std::uint32_t> start;    ///< if packed: the first column of each slice
  std::vector<std::uint32_t> distinct; ///< if packed: one slice for each that is stored

  bool is_packed() const { return !start.empty(); }

  SlicedView<double> view(const SlicedPattern& pattern) const {
    constexpr std::size_t cache_bytes = 12 << 20;
    return {pattern.slices.data(), pattern.words.data(),
            is_packed() ? start.data() : pattern.start.data(), data.data(),
            data.size() * sizeof(double) > cache_bytes};
  }

  double* of_slice(const SlicedPattern& pattern, std::size_t s) const {
    return data.data() + std::size_t{is_packed() ? start[s] : pattern.start[s]} * slice_rows;
  }

  std::size_t n_stored(const SlicedPattern& pattern) const {
    return is_packed() ? distinct.size() : pattern.slices.size();
  }
  std::size_t stored_slice(std::size_t i) const { return is_packed() ? distinct[i] : i; }
};

/// Packs the values if that saves much. Slices count as equal if they differ by no more than the
/// rounding of a uniform grid's coordinates explains, and by far less than the solver's tolerance.
void pack(const SlicedPattern& pattern, SlicedValues& values, double solver_tolerance);

struct SlicedSum {
  struct Term {
    double factor;
    const SlicedValues* values;
  };
  std::vector<Term> terms;
  const double* diagonal = nullptr; ///< to be added, if given
  std::vector<Triplet> entries;     ///< to be added
};

/// The sum is packed wherever its terms are.
SlicedValues add_up(const SlicedPattern& pattern, const SlicedSum& sum, double solver_tolerance);

} // namespace fracstep
