#pragma once

#include "problem/problem.h"

namespace fracstep {

/// The keys that all models have.
SectionDeclaration flow_section();

/// Nothing if the Model is none.
std::optional<StatedFlow> read_flow(const Section& section, unsigned dim);

/// The top-level sections of a problem without species, which can only name and join faces.
void read_sections_of_flow_alone(const Section& top, Problem& problem);

/// For a problem without a flow.
void refuse_flow_variables(Equation equation);

/// With the exact flow in place of the computed one. Throws if that is needed and unknown.
Equation in_exact_flow(Equation equation, const Problem& problem);

} // namespace fracstep
