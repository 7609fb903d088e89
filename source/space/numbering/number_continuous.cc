#include "base/ranks.h"
#include "space/numbering/node_census.h"
#include "space/numbering/numbering.h"

#include <algorithm>

namespace fracstep {
namespace {
using Role = NodeCensus::Role;

/// By node: the lowest rank that holds it. Each name has a rank that is told of all who use it.
std::vector<std::uint32_t> find_owners(const NodeCensus& census) {
  std::vector<std::uint32_t> owners(census.roles.size(), ranks::index());
  const unsigned n_ranks = ranks::count();
  if (n_ranks == 1)
    return owners;
  const auto for_each_shared = [&](const auto& visit) {
    for (std::size_t node = 0; node < owners.size(); ++node)
      if (census.roles[node] == Role::held || census.roles[node] == Role::borrowed)
        visit(node, std::uint32_t(census.names[node].high) % n_ranks);
  };
  std::vector<std::vector<Name>> names(n_ranks);
  std::vector<std::vector<Role>> roles(n_ranks);
  for_each_shared([&](std::size_t node, unsigned registrar) {
    names[registrar].push_back(census.names[node]);
    roles[registrar].push_back(census.roles[node]);
  });
  names = ranks::exchange(names);
  roles = ranks::exchange(roles);

  NameTable registered(census.names.size());
  std::vector<std::uint32_t> holders;
  std::vector<std::vector<std::uint32_t>> answers(n_ranks);
  for (unsigned rank = 0; rank < n_ranks; ++rank)
    for (std::size_t k = 0; k < names[rank].size(); ++k) {
      registered.prefetch(names[rank][std::min(k + 16, names[rank].size() - 1)]);
      const auto [entry, is_new] = registered.insert(names[rank][k]);
      if (is_new)
        holders.push_back(n_ranks);
      if (roles[rank][k] == Role::held)
        holders[entry] = std::min(holders[entry], rank);
      answers[rank].push_back(entry);
    }
  for (auto& entries : answers)
    for (std::uint32_t& entry : entries)
      entry = holders[entry];
  answers = ranks::exchange(answers);
  std::vector<std::size_t> next(n_ranks);
  for_each_shared([&](std::size_t node, unsigned registrar) {
    owners[node] = answers[registrar][next[registrar]++];
  });
  return owners;
}

/// Pairs of a global number and a node, in ascending order.
std::vector<std::pair<std::uint64_t, std::uint32_t>>
find_ghosts(const NodeCensus& census, const std::vector<std::uint32_t>& owners,
            const std::vector<std::uint32_t>& numbers, std::uint64_t first_global) {
  std::vector<std::vector<Name>> questions(ranks::count());
  std::vector<std::vector<std::uint32_t>> asked(ranks::count());
  const unsigned own_rank = ranks::index();
  for (std::size_t node = 0; node < owners.size(); ++node)
    if (owners[node] != own_rank) {
      questions.at(owners[node]).push_back(census.names[node]);
      asked[owners[node]].push_back(node);
    }
  std::vector<std::vector<std::uint64_t>> answers;
  for (const auto& names : ranks::exchange(questions)) {
    auto& answer = answers.emplace_back();
    for (const Name& name : names)
      answer.push_back(first_global + numbers[census.names.find(name)]);
  }
  answers = ranks::exchange(answers);
  std::vector<std::pair<std::uint64_t, std::uint32_t>> ghosts;
  for (unsigned rank = 0; rank < asked.size(); ++rank)
    for (std::size_t k = 0; k < asked[rank].size(); ++k)
      ghosts.emplace_back(answers[rank][k], asked[rank][k]);
  std::ranges::sort(ghosts);
  return ghosts;
}

/// The final local number of each node of the census.
std::vector<std::uint32_t> number_nodes(const Mesh& mesh, const NodeCensus& census,
                                        Discretisation& space) {
  const std::vector<std::uint32_t> owners = find_owners(census);
  const unsigned own_rank = ranks::index();
  std::vector<std::uint32_t> numbers(owners.size());
  std::uint32_t next = 0;
  for (const std::uint32_t node :
       mesh.grid ? lattice_order(*mesh.grid, mesh.dim, census.positions)
                 : banded_order(census.cell_nodes, space.basis.size(), numbers.size()))
    if (owners[node] == own_rank && census.roles[node] != Role::constrained)
      numbers[node] = next++;
  set_owned_count(space, next);
  for (const auto& [global, node] :
       find_ghosts(census, owners, numbers, space.rank_start[own_rank])) {
    space.ghosts.push_back(global);
    numbers[node] = next++;
  }
  for (const std::uint32_t node : census.constrained)
    numbers[node] = next++;
  return numbers;
}
} // namespace

std::vector<CellId> number_continuous(const Mesh& mesh, Discretisation& space) {
  NodeCensus census = take_census(mesh.base(), mesh.forest(), space.basis);
  const std::vector<std::uint32_t> numbers = number_nodes(mesh, census, space);
  census.names = NameTable(0);

  if (std::ranges::is_sorted(numbers))
    space.node_positions = std::move(census.positions);
  else {
    space.node_positions.resize(numbers.size());
    for (std::size_t node = 0; node < numbers.size(); ++node)
      space.node_positions[numbers[node]] = census.positions[node];
    census.positions = std::vector<Point>();
  }
  space.constraint_start = std::move(census.constraint_start);
  space.shares = std::move(census.shares);
  for (Discretisation::Share& share : space.shares)
    share.node = numbers[share.node];

  const std::size_t n = space.basis.size();
  std::vector<std::uint32_t> lowest(space.n_owned_cells, NameTable::absent);
  for (std::size_t cell = 0; cell < lowest.size(); ++cell)
    for (std::uint32_t& node : std::span(&census.cell_nodes[cell * n], n)) {
      node = numbers[node];
      lowest[cell] = std::min(lowest[cell], node);
    }
  space.cell_index = Buckets(lowest, numbers.size()).items;
  if (std::ranges::is_sorted(space.cell_index)) {
    space.cell_nodes = std::move(census.cell_nodes);
    return {};
  }
  space.cell_nodes.resize(census.cell_nodes.size());
  for (std::size_t cell = 0; cell < lowest.size(); ++cell)
    for (std::size_t k = 0; k < n; ++k)
      space.cell_nodes[cell * n + k] = census.cell_nodes[space.cell_index[cell] * n + k];
  return {};
}

} // namespace fracstep
