#pragma once

#include "mesh/file_elements.h"

namespace fracstep {

/// For a child process only: the library crashes on some damaged files, and is left running.
FileElements read_gmsh(std::string bytes, const Origin& file);

} // namespace fracstep
