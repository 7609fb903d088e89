#pragma once

#include "algebra/layout.h"
#include "space/discretisation.h"

namespace fracstep {

/// For each unknown, those that it shares a cell with. Across a face of discontinuous cells, two
/// unknowns are coupled if at least one of them lies on the face.
SparseRows find_couplings(const Discretisation& space);

} // namespace fracstep
