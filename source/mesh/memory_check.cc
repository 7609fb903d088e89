#include "mesh/memory_check.h"

#include "input/ranks.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <fstream>

namespace fracstep {
namespace {
constexpr double bytes_per_coarse_cell = 40;
constexpr double least_bytes_per_cell = 100;
constexpr double max_cells_per_rank = 5e8; // each of their corners has a 32-bit index

double ranks_here() {
  std::array<char, 256> host{};
  gethostname(host.data(), host.size() - 1);
  const std::size_t hash = std::hash<std::string_view>()(host.data());
  return double(std::ranges::count(ranks::gather(std::vector{hash}), hash));
}
} // namespace

double memory_here() {
  double bytes = double(sysconf(_SC_PHYS_PAGES)) * double(sysconf(_SC_PAGESIZE));
  for (const char* file :
       {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"})
    if (double limit = 0; std::ifstream(file) >> limit && limit > 0)
      bytes = std::min(bytes, limit);
  return bytes;
}

void require_room(const MeshSize& size, const Origin& origin) {
  const double share = size.cells / ranks::count();
  const double needed =
      ranks_here() * (share * std::max(size.bytes_per_cell, least_bytes_per_cell) +
                      size.coarse_cells * bytes_per_coarse_cell);
  ranks::together([&] {
    if (const double present = memory_here(); needed > present)
      throw InputError(origin,
                       fmt::format("{:.3g} cells need about {:.3g} GB on this machine, which "
                                   "has {:.3g} GB of memory. Use fewer Cells or Refinements, "
                                   "a lower Degree, or more machines.",
                                   size.cells, needed / 1e9, present / 1e9));
  });
  if (std::max(share, size.coarse_cells) > max_cells_per_rank)
    throw InputError(origin, fmt::format("a rank would hold {:.3g} cells, and the limit is {:.3g}. "
                                         "Use more ranks, and hypercubes with Refinements.",
                                         std::max(share, size.coarse_cells), max_cells_per_rank));
}

} // namespace fracstep
