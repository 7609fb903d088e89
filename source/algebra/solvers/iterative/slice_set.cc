#include "algebra/solvers/iterative/slice_set.h"

#include <algorithm>
#include <utility>

namespace fracstep {

SliceSet::SliceSet(std::size_t n_slices) : n_all(n_slices) {
  add({0, n_slices});
}

SliceSet::SliceSet(std::span<const std::uint8_t> flags) : n_all(flags.size()) {
  // To work through a short gap is cheaper than to begin another run.
  constexpr std::size_t longest_bridged_gap = 2;
  SliceRange run;
  for (std::size_t s = 0; s < flags.size(); ++s)
    if (flags[s] != 0) {
      if (run.end == 0 || s > run.end + longest_bridged_gap)
        add(std::exchange(run, {s, s}));
      run.end = s + 1;
    }
  add(run);
}

void SliceSet::add(SliceRange run) {
  while (run.begin < run.end) {
    const std::size_t used = n_inside % slices_per_chunk;
    if (used == 0)
      first_run.push_back(runs.size());
    const std::size_t count = std::min(run.end - run.begin, slices_per_chunk - used);
    runs.push_back({run.begin, run.begin + count});
    run.begin += count;
    n_inside += count;
  }
}

std::span<const SliceRange> SliceSet::runs_of(SliceRange chunk) const {
  const std::size_t index = chunk.begin / slices_per_chunk;
  const std::size_t end = index + 1 < first_run.size() ? first_run[index + 1] : runs.size();
  return std::span(runs).subspan(first_run[index], end - first_run[index]);
}

void SliceSet::clear_outside(float* values) const {
  std::size_t done = 0;
  for (const SliceRange run : runs) {
    std::fill(values + done * slice_rows, values + run.first_row(), 0.F);
    done = run.end;
  }
  std::fill(values + done * slice_rows, values + n_all * slice_rows, 0.F);
}

void SliceSet::find_rim(const SliceLinks& links) {
  std::vector<std::uint8_t> flags = links.reaches_other_ranks;
  const std::span<std::uint8_t> marks = flags;
  const std::span<const std::uint32_t> linked = links.slices.columns;
  for (const SliceRange run : runs) {
    const std::size_t first = links.slices.start[run.begin];
    for (const std::uint32_t s : linked.subspan(first, links.slices.start[run.end] - first))
      marks[s] = 1;
  }
  widened = std::make_unique<SliceSet>(flags);
}

void SliceSet::clear_rim(float* values) const {
  if (!widened)
    return clear_outside(values);
  auto inner = runs.begin();
  for (const SliceRange run : widened->runs)
    for (std::size_t s = run.begin; s < run.end;) {
      while (inner != runs.end() && inner->end <= s)
        ++inner;
      const std::size_t end = inner == runs.end() ? run.end : std::clamp(inner->begin, s, run.end);
      std::fill(values + s * slice_rows, values + end * slice_rows, 0.F);
      s = inner == runs.end() ? run.end : inner->end;
    }
}

} // namespace fracstep
