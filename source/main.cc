#include "studies/program.h"

#include <cstdlib>
#include <string_view>

/// By default a waiting thread of GCC's OpenMP spins for milliseconds, and on a busy machine takes
/// the core from the thread that it waits for. The library reads its settings before any code of
/// ours could set one, and has no call for this. So the program answers with a default of its own:
/// long enough to bridge the gaps between the loops of a step.
extern "C" char* getenv(const char* name) noexcept {
  static char spin_count[] = "1000";
  char* const value = secure_getenv(name);
  const bool is_left_to_us = value == nullptr && std::string_view(name) == "GOMP_SPINCOUNT" &&
                             secure_getenv("OMP_WAIT_POLICY") == nullptr;
  return is_left_to_us ? spin_count : value;
}

int main(int argc, char** argv) {
  return fracstep::run_program(argc, argv);
}
