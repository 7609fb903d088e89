#pragma once

#include "input/parameters/parameter_file.h"
#include "output/summary.h"

namespace fracstep {

/// The size and checksum of each mesh and data file that the parameters have named, as texts for a
/// checkpoint. Collective.
NamedTexts input_digests(const Parameters& parameters);

/// Refuses a mesh file that has changed, and warns of a data file: a table in time may well grow
/// with the run. A file of which `saved` has no digest passes.
void compare_input_digests(const NamedTexts& saved, const NamedTexts& now);

} // namespace fracstep
