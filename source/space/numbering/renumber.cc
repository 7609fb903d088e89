#include "base/ranks.h"
#include "space/numbering/numbering.h"

#include <algorithm>
#include <limits>

namespace fracstep {
namespace {
/// The final local number of each node.
std::vector<std::uint32_t> number_nodes(const Mesh& mesh, LocalNodes& nodes,
                                        Discretisation& space) {
  std::vector<bool> is_owned(nodes.positions.size(), true);
  std::vector<std::pair<unsigned, std::uint32_t>> questions;
  for (const auto& [node, owner, place] : nodes.foreign) {
    is_owned[node] = false;
    questions.emplace_back(owner, place);
  }
  for (const std::uint32_t node : nodes.constrained)
    is_owned[node] = false;

  std::vector<std::uint32_t> numbers(is_owned.size());
  std::uint32_t next = 0;
  for (const std::uint32_t node :
       mesh.grid ? lattice_order(*mesh.grid, mesh.dim, nodes.positions)
                 : banded_order(nodes.cell_nodes, space.basis.size(), numbers.size()))
    if (is_owned[node])
      numbers[node] = next++;
  space.n_owned = next;
  space.rank_start = rank_starts(next);

  struct Answer {
    std::uint64_t global;
    Point position;
  };
  const std::uint64_t first = space.rank_start[ranks::index()];
  const auto answers = ranks::ask(questions, [&](std::uint32_t node) {
    return Answer{first + numbers[node], nodes.positions[node]};
  });
  std::vector<std::pair<std::uint64_t, std::uint32_t>> ghosts;
  for (std::size_t k = 0; k < answers.size(); ++k) {
    ghosts.emplace_back(answers[k].global, nodes.foreign[k].node);
    nodes.positions[nodes.foreign[k].node] = answers[k].position;
  }
  std::ranges::sort(ghosts);
  for (const auto& [global, node] : ghosts) {
    space.ghosts.push_back(global);
    numbers[node] = next++;
  }
  for (const std::uint32_t node : nodes.constrained)
    numbers[node] = next++;
  return numbers;
}
} // namespace

void renumber(const Mesh& mesh, LocalNodes nodes, Discretisation& space) {
  const std::vector<std::uint32_t> numbers = number_nodes(mesh, nodes, space);
  if (std::ranges::is_sorted(numbers))
    space.node_positions = std::move(nodes.positions);
  else {
    space.node_positions.resize(numbers.size());
    for (std::size_t node = 0; node < numbers.size(); ++node)
      space.node_positions[numbers[node]] = nodes.positions[node];
    nodes.positions = std::vector<Point>();
  }
  space.constraint_start = std::move(nodes.constraint_start);
  space.shares = std::move(nodes.shares);
  for (Discretisation::Share& share : space.shares)
    share.node = numbers[share.node];

  const std::size_t n = space.basis.size();
  std::vector<std::uint32_t> lowest(space.n_owned_cells, std::numeric_limits<std::uint32_t>::max());
  for (std::size_t cell = 0; cell < lowest.size(); ++cell)
    for (std::uint32_t& node : std::span(&nodes.cell_nodes[cell * n], n)) {
      node = numbers[node];
      lowest[cell] = std::min(lowest[cell], node);
    }
  space.cell_index = Buckets(lowest, numbers.size()).items;
  if (std::ranges::is_sorted(space.cell_index)) {
    space.cell_nodes = std::move(nodes.cell_nodes);
    return;
  }
  space.cell_nodes.resize(nodes.cell_nodes.size());
  for (std::size_t cell = 0; cell < lowest.size(); ++cell)
    for (std::size_t k = 0; k < n; ++k)
      space.cell_nodes[cell * n + k] = nodes.cell_nodes[space.cell_index[cell] * n + k];
}

} // namespace fracstep
