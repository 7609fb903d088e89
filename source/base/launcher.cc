#include "base/launcher.h"

#include "base/ranks.h"

#include <fracstep/input/error.h>

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstdlib>

namespace fracstep {
namespace {
bool is_set(const char* variable) {
  return std::getenv(variable) != nullptr;
}

/// The variable that says how many copies were started, and its value. Slurm comes last, since the
/// others may run inside it. Its SLURM_NTASKS is set in batch scripts too, and so tells nothing.
std::pair<const char*, int> announced_copies() {
  for (const char* variable : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE",
                               "PALS_LOCAL_SIZE", "FLUX_JOB_SIZE", "SLURM_STEP_NUM_TASKS"})
    if (const char* value = std::getenv(variable))
      return {variable, std::atoi(value)};
  return {"", 1};
}
} // namespace

bool started_by_a_launcher() {
  return announced_copies().second > 1 ||
         std::ranges::any_of(
             std::array{"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "PMI_SIZE", "PMI_FD"},
             is_set);
}

void require_joined_launch() {
  if (const auto [variable, copies] = announced_copies(); copies > 1 && ranks::count() == 1)
    throw InputError(fmt::format(
        "a launcher has started {0} copies ({1}={0}), but MPI has not joined them, so each would "
        "run alone. Use the mpirun of the MPI that fracstep was built with, or srun --mpi=pmix. If "
        "they are meant to be separate runs, start each with 'env -u {1}'.",
        copies, variable));
}

} // namespace fracstep
