#include "base/job_limits.h"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <iterator>
#include <sstream>
#include <vector>

namespace fracstep {
namespace fs = std::filesystem;
namespace {
struct Mount {
  std::string controllers; ///< between commas; none in version 2
  fs::path group;          ///< the one that shows at the top: a container sees only its own
  fs::path folder;
};

std::vector<Mount> cgroup_mounts(const fs::path& root) {
  std::vector<Mount> mounts;
  std::ifstream table(root / "proc/self/mountinfo");
  for (std::string line; std::getline(table, line);) {
    std::istringstream text(line);
    const std::vector<std::string> words(std::istream_iterator<std::string>(text), {});
    if (words.size() < 10)
      continue;
    if (const std::string& type = words[words.size() - 3]; type == "cgroup" || type == "cgroup2")
      mounts.push_back({type == "cgroup" ? words.back() : "", words[3],
                        root / fs::path(words[4]).relative_path()});
  }
  return mounts;
}

/// "max" and -1 stand for no limit.
double limit_in(std::istream&& file) {
  double limit = 0;
  return file >> limit && limit > 0 ? limit : INFINITY;
}

void tighten(JobLimits& limits, const fs::path& folder) {
  for (const char* name : {"memory.max", "memory.limit_in_bytes"})
    limits.bytes = std::min(limits.bytes, limit_in(std::ifstream(folder / name)));
  if (double quota = 0, period = 0; std::ifstream(folder / "cpu.max") >> quota >> period)
    limits.cores = std::min(limits.cores, quota / period);
  if (double period = 0; std::ifstream(folder / "cpu.cfs_period_us") >> period)
    limits.cores =
        std::min(limits.cores, limit_in(std::ifstream(folder / "cpu.cfs_quota_us")) / period);
}

bool serves(const Mount& mount, const std::string& controllers) {
  return controllers.empty()
             ? mount.controllers.empty()
             : ("," + mount.controllers + ",").find("," + controllers + ",") != std::string::npos;
}
} // namespace

JobLimits cgroup_limits(const fs::path& root) {
  JobLimits limits;
  const std::vector<Mount> mounts = cgroup_mounts(root);
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string number, controllers, group; std::getline(groups, number, ':') &&
                                               std::getline(groups, controllers, ':') &&
                                               std::getline(groups, group);)
    for (const Mount& mount : mounts) {
      const fs::path below = fs::path(group).lexically_relative(mount.group);
      if (!serves(mount, controllers) || below.empty() || *below.begin() == "..")
        continue;
      fs::path folder = mount.folder;
      tighten(limits, folder);
      for (const fs::path& name : below)
        tighten(limits, folder /= name);
    }
  return limits;
}

double memory_here() {
  static const double bytes = [] {
    // Linux does not enforce this limit, but batch systems state theirs in it.
    rlimit resident = {RLIM_INFINITY, RLIM_INFINITY};
    getrlimit(RLIMIT_RSS, &resident);
    return std::min({double(sysconf(_SC_PHYS_PAGES)) * double(sysconf(_SC_PAGESIZE)),
                     double(resident.rlim_cur), cgroup_limits().bytes});
  }();
  return bytes;
}

} // namespace fracstep
