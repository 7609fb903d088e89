#include "space/measures/node_maximum.h"

#include "base/ranks.h"

#include <algorithm>
#include <cmath>

namespace fracstep {
namespace {
template <typename Visit>
void for_each_unknown_of(const Discretisation& nodes, std::size_t n_functions, std::size_t cell,
                         const Visit& visit) {
  for (std::size_t i = 0; i < n_functions; ++i)
    for_each_unknown(nodes, nodes.cell_nodes[cell * n_functions + i],
                     [&](std::uint32_t unknown, double) { visit(unknown); });
}

/// Gives each unknown the largest value that any rank holds for it.
void share_maximum(const Domain& domain, std::span<double> by_node) {
  if (ranks::count() == 1)
    return;
  struct Offer {
    std::uint64_t unknown;
    double value;
  };
  const Discretisation& nodes = *domain.nodes;
  std::vector<std::vector<Offer>> offers(ranks::count());
  for (std::size_t k = 0, owner = 0; k < nodes.ghosts.size(); ++k) {
    while (nodes.ghosts[k] >= nodes.rank_start[owner + 1])
      ++owner;
    offers[owner].push_back(
        {nodes.ghosts[k] - nodes.rank_start[owner], by_node[nodes.n_owned + k]});
  }
  for (const std::vector<Offer>& received : ranks::exchange(offers))
    for (const auto& [unknown, value] : received)
      by_node[unknown] = std::max(by_node[unknown], value);
  domain.layout->spread(by_node);
}
} // namespace

std::vector<double> maximum_around_unknowns(const Domain& domain, std::span<const double> by_cell) {
  const Discretisation& nodes = *domain.nodes;
  const std::size_t n_functions = nodes.basis.size();
  std::vector<double> by_node(nodes.n_nodes(), -INFINITY);
  for (std::size_t cell = 0; cell < by_cell.size(); ++cell)
    for_each_unknown_of(nodes, n_functions, cell, [&](std::uint32_t unknown) {
      by_node[unknown] = std::max(by_node[unknown], by_cell[cell]);
    });
  share_maximum(domain, by_node);
  return by_node;
}

std::vector<double> maximum_around_cells(const Domain& domain, std::span<const double> by_cell) {
  const Discretisation& nodes = *domain.nodes;
  const std::size_t n_functions = nodes.basis.size();
  std::vector<double> by_node = maximum_around_unknowns(domain, by_cell);
  if (nodes.discontinuous) {
    // Such cells share no node, so the first node of each stands for it.
    const std::vector<double> own = by_node;
    for (const auto& face : nodes.interior_faces) {
      const std::uint32_t inside = nodes.cell_nodes[face.cell * n_functions];
      const std::uint32_t outside = nodes.cell_nodes[face.neighbour * n_functions];
      by_node[inside] = std::max(by_node[inside], own[outside]);
      by_node[outside] = std::max(by_node[outside], own[inside]);
    }
    share_maximum(domain, by_node);
  }
  std::vector<double> around(by_cell.size(), -INFINITY);
  for (std::size_t cell = 0; cell < by_cell.size(); ++cell)
    for_each_unknown_of(nodes, n_functions, cell, [&](std::uint32_t unknown) {
      around[cell] = std::max(around[cell], by_node[unknown]);
    });
  return around;
}

} // namespace fracstep
