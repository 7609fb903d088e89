#pragma once

#include <string>

namespace fracstep {

/// Writes to standard output, on the first rank.
void say(const std::string& text);

/// Writes a line to standard error, on this rank.
void complain(const std::string& message);

} // namespace fracstep
