#pragma once

#include "input/parameters/parameter_file.h"

namespace fracstep {

/// All that a parameter file may hold, with the keys of each scheme. It serves for printing only.
SectionDeclaration manual_declaration();

/// A line for each scheme: its name, then its description.
std::string scheme_list();

} // namespace fracstep
