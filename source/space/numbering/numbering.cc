#include "space/numbering/numbering.h"

#include "base/ranks.h"

#include <boost/sort/spreadsort/integer_sort.hpp>

#include <algorithm>
#include <numeric>

namespace fracstep {

std::vector<std::uint64_t> rank_starts(std::size_t n_owned) {
  std::vector<std::uint64_t> starts = {0};
  for (const std::size_t count : ranks::gather(std::vector{n_owned}))
    starts.push_back(starts.back() + count);
  return starts;
}

Buckets::Buckets(const std::vector<std::uint32_t>& keys, std::size_t n_keys)
    : start(n_keys + 1), items(keys.size()) {
  for (const std::uint32_t key : keys)
    ++start[key];
  std::partial_sum(start.begin(), start.end(), start.begin());
  for (std::size_t item = keys.size(); item-- > 0;)
    items[--start[keys[item]]] = item;
}

std::vector<std::uint32_t> lattice_order(const UniformGrid& grid, unsigned dim,
                                         const std::vector<Point>& points) {
  // Rounding to fine steps makes the points of a row equal in y and z, whatever their round-off.
  const auto cell_bits = [&](unsigned axis) { return int(std::bit_width(grid.cells[axis])); };
  const int spare_bits = std::min((63 - cell_bits(0) - cell_bits(1) - cell_bits(2)) / int(dim), 24);
  using Keyed = std::pair<std::uint64_t, std::uint32_t>;
  std::vector<Keyed> entries(points.size());
  for (unsigned axis = dim; axis-- > 0;) {
    const double steps =
        std::ldexp(grid.cells[axis], spare_bits) / (grid.upper[axis] - grid.lower[axis]);
    const unsigned bits = cell_bits(axis) + spare_bits;
    for (std::size_t k = 0; k < points.size(); ++k) {
      const double step = (points[k][axis] - grid.lower[axis]) * steps + .49;
      entries[k] = {entries[k].first << bits | std::uint64_t(std::max(step, 0.)), k};
    }
  }
  boost::sort::spreadsort::integer_sort(
      entries.begin(), entries.end(),
      [](const Keyed& entry, unsigned shift) { return entry.first >> shift; },
      [](const Keyed& a, const Keyed& b) { return a.first < b.first; });
  std::vector<std::uint32_t> order(entries.size());
  std::ranges::transform(entries, order.begin(), &Keyed::second);
  return order;
}

std::vector<std::uint32_t> banded_order(const std::vector<std::uint32_t>& cell_nodes,
                                        unsigned nodes_per_cell, std::size_t n_nodes) {
  const Buckets uses(cell_nodes, n_nodes);
  std::vector<std::uint8_t> node_sweep(n_nodes), cell_sweep(cell_nodes.size() / nodes_per_cell);
  std::vector<std::uint32_t> order;
  order.reserve(n_nodes);
  const auto spread_from = [&](std::uint32_t seed, std::uint8_t sweep) {
    node_sweep[seed] = sweep;
    order.push_back(seed);
    for (std::size_t next = order.size() - 1; next < order.size(); ++next)
      for (std::uint32_t use = uses.start[order[next]]; use < uses.start[order[next] + 1]; ++use) {
        const std::size_t cell = uses.items[use] / nodes_per_cell;
        if (std::exchange(cell_sweep[cell], sweep) != sweep)
          for (const std::uint32_t node :
               std::span(&cell_nodes[cell * nodes_per_cell], nodes_per_cell))
            if (std::exchange(node_sweep[node], sweep) != sweep)
              order.push_back(node);
      }
  };
  for (std::uint32_t node = 0; node < n_nodes; ++node)
    if (node_sweep[node] == 0) { // the first sweep finds a far end of this piece of the mesh
      const std::size_t begin = order.size();
      spread_from(node, 1);
      const std::uint32_t far_end = order.back();
      order.resize(begin);
      spread_from(far_end, 2);
    }
  std::ranges::reverse(order);
  return order;
}

} // namespace fracstep
