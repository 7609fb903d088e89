#include "base/job_limits.h"
#include "base/launcher.h"
#include "base/ranks.h"

#include <deal.II/base/mpi.h>

#include <omp.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <optional>

namespace fracstep::ranks {
namespace {
int thread_count() {
  const char* wanted = std::getenv("DEAL_II_NUM_THREADS");
  if (wanted != nullptr && std::atoi(wanted) > 0)
    return std::min(std::atoi(wanted), omp_get_num_procs());
  if (started_by_a_launcher())
    return 1;
  if (std::getenv("OMP_NUM_THREADS") != nullptr)
    return omp_get_max_threads();
  // OpenMP knows the cores that the process may run on, but not its quota of their time.
  return static_cast<int>(
      std::min<double>(omp_get_max_threads(), std::ceil(cgroup_limits().cores)));
}

/// Open MPI 5 has no setting against the shared folder below, so it starts with one of its own.
class OwnTemporaryFolder {
public:
  OwnTemporaryFolder() {
    if (const char* const usual = std::getenv("TMPDIR"))
      former = usual;
    path = former.value_or("/tmp") + "/fracstep-XXXXXX";
    if (mkdtemp(path.data()) == nullptr)
      path.clear();
    else
      setenv("TMPDIR", path.c_str(), 1);
  }
  OwnTemporaryFolder(const OwnTemporaryFolder&) = delete;

  ~OwnTemporaryFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path, ignored);
    if (former)
      setenv("TMPDIR", former->c_str(), 1);
    else
      unsetenv("TMPDIR");
  }

private:
  std::optional<std::string> former;
  std::string path;
};
} // namespace

Session::Session(int& argc, char**& argv) {
  setenv("HOME", "/", 0); // Open MPI 5 does not start without one
  std::optional<OwnTemporaryFolder> folder;
  if (!started_by_a_launcher()) {
    // A lone process needs no daemon and no network; looking for them doubles the start-up time.
    setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
    setenv("OMPI_MCA_pml", "ob1", 0);
    setenv("OMPI_MCA_btl", "self", 0);
    // All lone processes would share one temporary folder, and each removes it under the others.
    setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
#if defined(OMPI_MAJOR_VERSION) && OMPI_MAJOR_VERSION >= 5
    folder.emplace();
#endif
  }
  // PETSc and Kokkos would take our options for theirs.
  int name_only = std::min(argc, 1);
  libraries = std::make_shared<dealii::Utilities::MPI::MPI_InitFinalize>(name_only, argv, 1);
  omp_set_num_threads(thread_count());
}

Session::~Session() = default;

} // namespace fracstep::ranks
