#pragma once

#include <fracstep/input/parameters.h>

namespace fracstep {

/// Loads the shared libraries that the key Plugins lists; their schemes register themselves. A
/// library stays loaded, and loading it again does nothing. Collective.
void load_plugins(const Value& plugins);

} // namespace fracstep
