#include "base/ranks.h"
#include "space/simplex/node_census.h"

namespace fracstep {
namespace {
using Role = NodeCensus::Role;
using Foreign = LocalNodes::Foreign;

/// The lowest rank that holds a node owns it. Each name has a rank that is told of all who use it.
std::vector<Foreign> find_foreign(const NodeCensus& census) {
  const unsigned n_ranks = ranks::count();
  if (n_ranks == 1)
    return {};
  struct Claim {
    Name name;
    std::uint32_t rank, place;
  };
  std::vector<std::vector<Claim>> claims(n_ranks);
  std::vector<std::pair<unsigned, Name>> questions;
  std::vector<std::uint32_t> asked;
  const unsigned own_rank = ranks::index();
  for (std::uint32_t node = 0; node < census.roles.size(); ++node)
    if (census.roles[node] == Role::held || census.roles[node] == Role::borrowed) {
      const Name& name = census.names[node];
      const unsigned registrar = std::uint32_t(name.high) % n_ranks;
      if (census.roles[node] == Role::held)
        claims[registrar].push_back({name, own_rank, node});
      questions.emplace_back(registrar, name);
      asked.push_back(node);
    }

  NameTable registered(census.names.size());
  std::vector<Foreign> holders;
  for (const auto& received : ranks::exchange(std::exchange(claims, {})))
    for (const auto& [name, rank, place] : received)
      if (registered.insert(name).second)
        holders.push_back({0, rank, place});
  std::vector<Foreign> nodes =
      ranks::ask(questions, [&](const Name& name) { return holders.at(registered.find(name)); });
  for (std::size_t k = 0; k < nodes.size(); ++k)
    nodes[k].node = asked[k];
  std::erase_if(nodes, [&](const Foreign& node) { return node.owner == own_rank; });
  return nodes;
}
} // namespace

void number_simplices(const Mesh& mesh, Discretisation& space) {
  NodeCensus census = take_census(mesh.base(), mesh.forest(), space.basis);
  census.nodes.foreign = find_foreign(census);
  census.names = NameTable(0);
  renumber(mesh, std::move(census.nodes), space);
}

} // namespace fracstep
