#include "mesh/forest.h"

#include "base/ranks.h"

#include <algorithm>

namespace fracstep {

Forest::Forest(const BaseMesh& base_mesh) : base(base_mesh) {
  const unsigned bits = base.level * base.coarse.shape.dim;
  const std::uint64_t total = base.coarse.n_cells() << bits;
  const std::uint64_t first = total * ranks::index() / ranks::count();
  const std::uint64_t end = total * (ranks::index() + 1) / ranks::count();
  const std::uint64_t lead = 1ULL << bits;
  cells.reserve(end - first);
  for (std::uint64_t index = first; index < end; ++index)
    cells.push_back({index >> bits, lead | (index & (lead - 1))});
}

Partition::Partition(const Forest& forest) {
  if (!forest.owned().empty())
    starts.push_back({forest.owned()[0], ranks::index()});
  starts = ranks::gather(starts);
}

Partition::Ranks Partition::overlapping(const CellId& cell) const {
  // A first descendant begins where the cell does, though it comes later in the order.
  const auto begins_no_later = [&](const Start& start) {
    const int below = std::countl_zero(cell.path) - std::countl_zero(start.cell.path);
    return start.cell < cell ||
           (cell.contains(start.cell) && cell.path << below == start.cell.path);
  };
  const auto first = std::partition_point(starts.begin() + 1, starts.end(), begins_no_later) - 1;
  auto last = first;
  while (last + 1 != starts.end() && cell.contains(last[1].cell))
    ++last;
  return {unsigned(first->rank), unsigned(last->rank)};
}

} // namespace fracstep
