#pragma once

#include "space/assembly/assembly.h"

#include <fracstep/space/forms.h>

namespace fracstep {

/// A Gauss-Lobatto space from settings such as "Mesh/Cells=2 & Equation/Diffusion=1".
Space spectral_space(const std::string& settings, unsigned degree, bool adapted = false,
                     SolverSettings solver = {});

/// The same integrals at the same points, by the assembly that does not know them for nodes.
Operator assembled(const Space& space, const Form& form, double t = 0);

Vector rough_vector(const Space& space);

} // namespace fracstep
