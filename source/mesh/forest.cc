#include "mesh/forest.h"

#include "base/ranks.h"

#include <algorithm>

namespace fracstep {

std::vector<std::uint32_t> first_overlaps(const std::vector<CellId>& cells,
                                          const std::vector<CellId>& old) {
  std::vector<std::uint32_t> firsts(cells.size());
  std::size_t next = 0;
  for (std::size_t k = 0; k < cells.size(); ++k) {
    while (next < old.size() && old[next] < cells[k] && !old[next].contains(cells[k]))
      ++next;
    firsts[k] = next;
  }
  return firsts;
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
