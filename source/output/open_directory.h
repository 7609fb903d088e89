#pragma once

#include "output/directory_lock.h"
#include "output/output_settings.h"

namespace fracstep {

/// The first touch of a directory: locks it, removes what earlier runs wrote unless it is resumed,
/// and writes parameters.prm. The first rank gets the lock. Collective; throws InputError.
std::unique_ptr<DirectoryLock> open_directory(const OutputTarget& target,
                                              const std::string& effective_parameters);

/// Makes summary.json say that the run or study has failed, where it could not say so itself: in
/// its set-up, or on some ranks alone. For one rank, any one. Does nothing if it may not or cannot.
void leave_failure(const OutputTarget& target, const std::string& message,
                   double wall_seconds) noexcept;

} // namespace fracstep
