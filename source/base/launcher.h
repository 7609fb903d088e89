#pragma once

namespace fracstep {

/// Whether the environment is that of mpirun, srun or the like.
bool started_by_a_launcher();

/// Throws an InputError if a launcher has started several copies that MPI has not joined.
void require_joined_launch();

} // namespace fracstep
