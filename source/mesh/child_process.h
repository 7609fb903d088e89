#pragma once

#include <functional>
#include <optional>
#include <string>

namespace fracstep {

struct ChildLimits {
  std::size_t processor_seconds;
  std::size_t bytes; ///< beyond what this process holds
};

/// Runs the work in a silent copy of this process, and returns its bytes or throws its InputError.
/// Returns nothing if the work crashed, threw anything else or passed a limit. The work must not
/// use MPI or threads.
std::optional<std::string> run_in_child_process(const std::function<std::string()>& work,
                                                const ChildLimits& limits);

} // namespace fracstep
