#pragma once

#include "base/text.h"
#include "mesh/mesh.h"

namespace fracstep {

/// The problem and the mesh of settings such as "Dimension=3 & Mesh/Cells=2".
struct MeshFromSettings {
  explicit MeshFromSettings(const std::string& settings, const MeshWishes& wishes = {}) {
    SectionDeclaration declaration{"", "", {{"Dimension", "2", ""}}};
    declaration.sections = problem_sections();
    declaration.sections.push_back(mesh_section());
    std::vector<Entry> entries;
    for (const std::string& setting : split(settings, '&'))
      entries.push_back(parse_setting(setting));
    const Parameters parameters(entries, declaration);
    problem = read_problem(parameters.top(), read_dimension(parameters.top()));
    mesh = make_mesh(parameters.top().section("Mesh"), problem, wishes);
  }

  Problem problem;
  std::unique_ptr<Mesh> mesh;
};

} // namespace fracstep
