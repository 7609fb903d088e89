#pragma once

namespace fracstep {

/// The whole program. Returns the exit status: 0 done, 1 failed or interrupted, 2 bad input.
int run_program(int argc, char** argv);

} // namespace fracstep
