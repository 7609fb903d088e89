#pragma once

#include <stdexcept>
#include <string>
#include <vector>

namespace fracstep {

/// Where a piece of input came from.
struct Origin {
  std::string file;  ///< or "--set"; empty for a default
  unsigned line = 0; ///< 0 if the whole file is meant
  std::string key;   ///< such as "Equation/Diffusion"

  /// "pulse.prm:12: Equation/Diffusion", without the parts that are unknown.
  std::string text() const;
};

/// Bad input: exit status 2. The message gives the cause and the fix. Throw it on all ranks.
class InputError : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
  InputError(const Origin& origin, const std::string& message);
};

/// A run that failed (blow-up, no convergence, full disk): exit status 1. Throw it on all ranks.
class RunError : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// Prints a warning on the first rank, unless the same text is already on record.
void warn(const std::string& message);

/// Returns the warnings on record, and clears the record.
std::vector<std::string> take_warnings();

} // namespace fracstep
