#include "program/program.h"

#include <cstdio>
#include <cstdlib>
#include <string_view>

namespace {
bool others_are_running() {
  int running = 0;
  if (std::FILE* const load = std::fopen("/proc/loadavg", "r")) {
    if (std::fscanf(load, "%*s %*s %*s %d", &running) != 1)
      running = 0;
    std::fclose(load);
  }
  return running > 1;
}
} // namespace

/// By default a waiting thread of GCC's OpenMP spins for milliseconds, and on a busy machine takes
/// the core from the thread that it waits for. The library reads its settings before any code of
/// ours could set one, and has no call for this. So the program answers with a default of its own.
extern "C" char* getenv(const char* name) noexcept {
  static char between_loops[] = "10000"; // bridges the gaps within a step
  static char hardly[] = "200";
  char* const value = secure_getenv(name);
  if (value != nullptr || std::string_view(name) != "GOMP_SPINCOUNT" ||
      secure_getenv("OMP_WAIT_POLICY") != nullptr)
    return value;
  return others_are_running() ? hardly : between_loops;
}

int main(int argc, char** argv) {
  return fracstep::run_program(argc, argv);
}
