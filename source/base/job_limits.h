#pragma once

#include <cmath>
#include <filesystem>

namespace fracstep {

/// What a container or a batch system grants. Infinite where nothing is set.
struct JobLimits {
  double bytes = INFINITY;
  double cores = INFINITY;
};

/// The tightest limits of this process's control groups, of version 1 or 2, and of those above
/// them. `root` holds proc/ and the mounts.
JobLimits cgroup_limits(const std::filesystem::path& root = "/");

/// The bytes of the machine, or of the job if its control groups or `ulimit -m` grant less.
double memory_here();

} // namespace fracstep
