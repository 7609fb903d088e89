#pragma once

#include "output/output_settings.h"

namespace fracstep {

enum ExitStatus { done = 0, failed = 1, bad_input = 2 };

/// From now on a failure that reaches give_up leaves a summary.json there. So does an exception
/// that nothing can catch, such as one on a thread.
void report_failures_to(const OutputTarget& target);

/// For a handler: says once what the exception means. Ends the job if other ranks do not share it.
ExitStatus give_up();

} // namespace fracstep
