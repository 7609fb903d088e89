// Preloaded into the program, this makes its libraries fail as the environment asks.
#include <dlfcn.h>
#include <dmumps_c.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <new>

namespace {
template <typename Function>
Function* original(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

bool names_this_rank(const char* variable) {
  const char* ranks = std::getenv(variable);
  const char* own = std::getenv("OMPI_COMM_WORLD_RANK");
  return ranks != nullptr && std::strstr(ranks, own == nullptr ? "0" : own) != nullptr;
}
} // namespace

extern "C" {
/// FAULT_MUMPS is the error of every solve that has no more room than the first.
/// FAULT_AFTER_SOLVE lists the ranks that run out of memory after one.
void dmumps_c(DMUMPS_STRUC_C* mumps) {
  original<decltype(dmumps_c)>("dmumps_c")(mumps);
  static int usual_room = 0;
  if (mumps->job == 1)
    usual_room = mumps->icntl[13];
  if (mumps->job != 3)
    return;
  if (const char* error = std::getenv("FAULT_MUMPS"); error && mumps->icntl[13] <= usual_room) {
    mumps->infog[0] = std::atoi(error);
    if (mumps->rhs != nullptr)
      std::memset(mumps->rhs, 0xFF, mumps->n * sizeof(double));
    std::puts("a solve has failed");
  }
  if (names_this_rank("FAULT_AFTER_SOLVE"))
    throw std::bad_alloc();
}

/// As on a network that does not bear it.
pid_t fork() noexcept {
  int has_begun = 0;
  if (auto* const ask = original<int(int*)>("MPI_Initialized")) // mpirun has none
    ask(&has_begun);
  if (has_begun != 0)
    std::abort();
  return original<pid_t()>("fork")();
}

/// FAULT_ON_THREADS lists the ranks that run out of memory inside a parallel loop, where nothing
/// can be caught.
int omp_get_thread_num() noexcept {
  if (names_this_rank("FAULT_ON_THREADS"))
    [] { throw std::bad_alloc(); }();
  return original<int()>("omp_get_thread_num")();
}
}
