#include "mesh/boundary_names.h"

#include "base/text.h"
#include "formulas/evaluation/evaluator.h"
#include "mesh/mesh.h"

#include <algorithm>
#include <map>
#include <set>

namespace fracstep {
namespace {
/// The sections with a Where, one for each name.
std::vector<BoundaryCondition> selections(const Problem& problem) {
  std::vector<BoundaryCondition> found;
  for (const BoundaryCondition& section : problem.all_boundaries()) {
    if (!section.where)
      continue;
    const auto same_name = std::ranges::find_if(found, [&](const BoundaryCondition& other) {
      return folded(other.names[0]) == folded(section.names[0]);
    });
    if (same_name == found.end())
      found.push_back(section);
    else if (same_name->where != section.where)
      throw InputError(section.origin, "another Where defines " + in_quotes(section.names[0]) +
                                           " already (" + same_name->origin.text() +
                                           "). Give this section another name.");
  }
  return found;
}

/// result[section][face] is 0 unless the section selects the face.
std::vector<std::vector<double>> judge_faces(const BaseMesh& mesh,
                                             const std::vector<BoundaryCondition>& sections) {
  if (sections.empty())
    return {};
  std::array<std::vector<double>, 3> centres;
  for (const BaseMesh::Face& face : mesh.boundary) {
    const Point centre = mesh.centre(face);
    for (unsigned axis = 0; axis < 3; ++axis)
      centres[axis].push_back(centre[axis]);
  }
  Columns columns;
  for (unsigned axis = 0; axis < 3; ++axis)
    columns.emplace_back(symbols::coordinate(axis), centres[axis]);
  Expressions formulas;
  for (const BoundaryCondition& section : sections)
    formulas.push_back(section.where.value_or(0));
  auto verdicts = evaluate(formulas, columns, mesh.boundary.size());

  for (std::size_t k = 0; k < sections.size(); ++k) {
    const auto is_nan = [](double value) { return std::isnan(value); };
    const std::size_t face = std::ranges::find_if(verdicts[k], is_nan) - verdicts[k].begin();
    if (face < mesh.boundary.size())
      throw InputError(sections[k].origin,
                       "Where is not a number at " +
                           point_text(mesh.centre(mesh.boundary[face]), mesh.coarse.shape.dim) +
                           ". It must have a value on the whole boundary.");
    if (std::ranges::all_of(verdicts[k], [](double value) { return value == 0; }))
      throw InputError(sections[k].origin,
                       "Where holds at the centre of no boundary face. Widen it, as in "
                       "abs(x - 1) < 1e-6, or refine the mesh.");
  }
  return verdicts;
}

void refuse_inner_faces(const std::vector<NamedSet>& sets, const Problem& problem) {
  for (const BoundaryCondition& section : problem.all_boundaries())
    for (const std::string& name : section.names)
      if (folded(name) != "others" &&
          find_set(sets, name, "boundary", section.origin).members.empty())
        throw InputError(section.origin,
                         in_quotes(name) +
                             " has no face on the boundary of the "
                             "mesh, and faces between cells take no condition. Name another.");
}
} // namespace

NamedSet find_set(const std::vector<NamedSet>& sets, const std::string& name,
                  const std::string& kind, const Origin& origin) {
  const std::function<bool(const NamedSet&)> tests[] = {
      [&](const NamedSet& set) { return set.name == name; },
      [&](const NamedSet& set) { return folded(set.name) == folded(name); },
      [&](const NamedSet& set) { return set.number && std::to_string(*set.number) == name; }};
  for (const auto& test : tests)
    if (auto set = std::ranges::find_if(sets, test); set != sets.end()) {
      NamedSet found = *set;
      while ((set = std::find_if(set + 1, sets.end(), test)) != sets.end())
        found.members.insert(found.members.end(), set->members.begin(), set->members.end());
      return found;
    }
  std::vector<std::string> names(sets.size());
  std::ranges::transform(sets, names.begin(), &NamedSet::name);
  throw InputError(origin, "the mesh has no " + kind + " " + in_quotes(name) + ". " +
                               (names.empty() ? "It names none; select one with Where."
                                              : suggestion(name, names)));
}

std::vector<std::string> part_names(const Mesh& mesh) {
  std::vector<std::string> names(mesh.n_parts);
  std::vector<NamedSet> sets = mesh.boundaries;
  std::ranges::stable_sort(sets, std::greater(),
                           [](const auto& set) { return set.members.size(); });
  for (const NamedSet& set : sets)
    for (const unsigned part : set.members)
      names[part] = set.name;
  return names;
}

std::vector<NamedSet> flux_boundaries(const Mesh& mesh, const Problem& problem) {
  std::set<std::string> selections;
  for (const Equation::Boundary& section : problem.all_boundaries())
    if (section.where)
      selections.insert(folded(section.names[0]));
  std::set<unsigned> selected;
  for (const NamedSet& set : mesh.boundaries)
    if (selections.contains(folded(set.name)))
      selected.insert(set.members.begin(), set.members.end());

  std::vector<NamedSet> sets;
  for (const NamedSet& set : mesh.boundaries) {
    const auto known = std::ranges::find(sets, set.name, &NamedSet::name);
    auto& members =
        (known != sets.end() ? *known : sets.emplace_back(NamedSet{set.name, {}, {}})).members;
    for (const unsigned part : set.members)
      if ((selections.contains(folded(set.name)) || !selected.contains(part)) &&
          std::ranges::count(members, part) == 0)
        members.push_back(part);
  }
  return sets;
}

void name_faces(BaseMesh& mesh, const Problem& problem) {
  const std::vector<BoundaryCondition> sections = selections(problem);
  const auto verdicts = judge_faces(mesh, sections);

  using Signature = std::pair<unsigned, std::vector<bool>>; // the old part, and the verdicts
  std::map<Signature, unsigned> parts;
  std::vector<const unsigned*> part_of_face;
  for (std::size_t face = 0; face < mesh.boundary.size(); ++face) {
    Signature signature(mesh.boundary[face].part, {});
    for (const auto& verdict : verdicts)
      signature.second.push_back(verdict[face] != 0);
    part_of_face.push_back(&parts[signature]);
  }
  mesh.coarse.n_parts = 0;
  for (auto& entry : parts)
    entry.second = mesh.coarse.n_parts++;
  for (std::size_t face = 0; face < mesh.boundary.size(); ++face)
    mesh.boundary[face].part = *part_of_face[face];

  const auto parts_where = [&](const auto& holds) {
    std::vector<unsigned> members;
    for (const auto& [signature, part] : parts)
      if (holds(signature, part))
        members.push_back(part);
    return members;
  };
  std::vector<NamedSet>& sets = mesh.coarse.boundaries;
  const auto set_named = [&](const std::string& name) -> NamedSet& {
    const auto set = std::ranges::find_if(
        sets, [&](const NamedSet& other) { return folded(other.name) == folded(name); });
    return set != sets.end() ? *set : sets.emplace_back(NamedSet{name, {}, {}});
  };
  for (NamedSet& set : sets)
    set.members = parts_where([&](const Signature& signature, unsigned) {
      return std::ranges::count(set.members, signature.first) > 0;
    });
  for (std::size_t k = 0; k < sections.size(); ++k)
    set_named(sections[k].names[0]).members =
        parts_where([&](const Signature& signature, unsigned) { return signature.second[k]; });
  for (const unsigned part : parts_where([&](const Signature&, unsigned candidate) {
         return std::ranges::none_of(sets, [&](const NamedSet& set) {
           return std::ranges::count(set.members, candidate) > 0;
         });
       }))
    set_named("others").members.push_back(part);
  refuse_inner_faces(sets, problem);
  std::erase_if(sets, [](const NamedSet& set) { return set.members.empty(); });
}

} // namespace fracstep
