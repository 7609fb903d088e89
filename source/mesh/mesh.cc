#include "mesh/mesh.h"

#include "base/text.h"
#include "mesh/boundary_names.h"
#include "mesh/forest.h"

#include <algorithm>

namespace fracstep {
namespace {
bool is_selected_by_where(const std::vector<Equation::Boundary>& sections,
                          const std::string& name) {
  return std::ranges::any_of(sections, [&](const BoundaryCondition& section) {
    return section.where && folded(section.names[0]) == folded(name);
  });
}
} // namespace

Mesh::Mesh(BaseMesh base_mesh, bool adapts)
    : base_cells(std::make_unique<BaseMesh>(std::move(base_mesh))) {
  const CoarseMesh& coarse = base_cells->coarse;
  dim = coarse.shape.dim;
  cell_type = coarse.shape.is_simplex() ? CellType::simplex : CellType::hypercube;
  n_parts = coarse.n_parts;
  boundaries = coarse.boundaries;
  regions = coarse.regions;
  active_cells = coarse.shape.is_simplex() ? make_simplex_forest(*base_cells)
                                           : make_hypercube_forest(*base_cells, adapts);
}

Mesh::~Mesh() = default;

std::vector<std::optional<std::size_t>>
Mesh::sections_by_part(const std::vector<Equation::Boundary>& sections,
                       const std::vector<Equation::Boundary>& naming) const {
  struct Claim {
    const Equation::Boundary* section = nullptr;
    int standing = -1;
    std::string name;
  };
  std::vector<Claim> claims(n_parts);
  const auto refuse = [](const Claim& late, const Claim& early, const std::string& fix) {
    throw InputError(late.section->origin, in_quotes(late.name) +
                                               " has faces that get a condition as " +
                                               in_quotes(early.name) + " already (" +
                                               early.section->origin.text() + "). " + fix);
  };
  for (const Equation::Boundary& section : sections)
    for (const std::string& name : section.names) {
      Claim claim{&section, int(section.is_own), name};
      std::vector<unsigned> parts;
      if (folded(name) == "others" && section.type != BoundaryType::periodic)
        for (unsigned part = 0; part < n_parts; ++part)
          parts.push_back(part);
      else {
        parts = find_set(boundaries, name, "boundary", section.origin).members;
        claim.standing = 2 + 2 * int(section.is_own) + int(is_selected_by_where(naming, name));
      }
      for (const unsigned part : parts) {
        Claim& held = claims[part];
        if (held.section == &section && held.standing >= claim.standing)
          continue;
        if (held.standing == claim.standing)
          refuse(claim, held, "Give each face one condition.");
        if (held.standing >= 2 && claim.standing >= 2 &&
            (section.type == BoundaryType::periodic) !=
                (held.section->type == BoundaryType::periodic))
          refuse(claim, held, "A periodic face can have no other.");
        if (claim.standing > held.standing)
          held = claim;
      }
    }
  std::vector<std::optional<std::size_t>> indices(n_parts);
  for (unsigned part = 0; part < n_parts; ++part)
    if (claims[part].section != nullptr)
      indices[part] = claims[part].section - sections.data();
  return indices;
}

std::vector<BoundaryCondition> Mesh::conditions(const Equation& equation) const {
  std::vector<BoundaryCondition> result;
  for (const std::optional<std::size_t> index :
       sections_by_part(equation.boundaries, equation.boundaries))
    result.push_back(index ? static_cast<const BoundaryCondition&>(equation.boundaries[*index])
                           : BoundaryCondition());
  return result;
}

std::vector<unsigned> Mesh::materials(const Region& region) const {
  return find_set(regions, region.name, "region", region.origin).members;
}

} // namespace fracstep
