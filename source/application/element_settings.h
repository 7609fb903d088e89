#pragma once

#include "algebra/layout.h"
#include "mesh/mesh.h"

#include <fracstep/schemes/scheme.h>

namespace fracstep {

SectionDeclaration element_section();
SectionDeclaration solver_section();

MeshWishes mesh_wishes(const Section& element, const PublishedElement& published,
                       const Problem& problem, const SolverSettings& solver, bool adapts);

Element read_element(const Section& element, const PublishedElement& published, unsigned dim,
                     CellType cell_type);

SolverSettings read_solver_settings(const Section& solver, std::optional<double> step_tolerance);

} // namespace fracstep
