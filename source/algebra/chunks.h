#pragma once

#include "algebra/kernels.h"
#include "base/ranks.h"

#include <array>
#include <vector>

namespace fracstep {

/// A chunk of several vectors fits the cache, so kernels called on it in turn make one pass.
constexpr std::size_t slices_per_chunk = 128;

constexpr std::size_t n_chunks(std::size_t n_slices) {
  return (n_slices + slices_per_chunk - 1) / slices_per_chunk;
}

void run_chunks(std::size_t n_slices, void (*work)(const void*, SliceRange), const void* context);

/// Calls work(SliceRange) for each chunk: on threads if there are many, with denormals flushed.
template <typename Work>
void for_chunks(std::size_t n_slices, const Work& work) {
  run_chunks(
      n_slices,
      [](const void* context, SliceRange range) { (*static_cast<const Work*>(context))(range); },
      &work);
}

/// What work(SliceRange) returns for each chunk.
template <typename Work>
auto map_chunks(std::size_t n_slices, const Work& work) {
  std::vector<decltype(work(SliceRange()))> results(n_chunks(n_slices));
  for_chunks(n_slices,
             [&](SliceRange range) { results[range.begin / slices_per_chunk] = work(range); });
  return results;
}

/// Adds up the arrays that `work` returns, in an order that no thread can change. Collective.
template <typename Work>
auto sum_chunks(std::size_t n_slices, const Work& work, decltype(work(SliceRange())) total = {}) {
  for (const auto& part : map_chunks(n_slices, work))
    for (std::size_t k = 0; k < total.size(); ++k)
      total[k] += part[k];
  ranks::sum(total);
  return total;
}

} // namespace fracstep
