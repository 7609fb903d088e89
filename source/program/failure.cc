#include "program/failure.h"

#include "application/run.h"
#include "base/console.h"
#include "base/ranks.h"
#include "base/text.h"
#include "output/open_directory.h"

#include <chrono>
#include <mutex>
#include <thread>

namespace fracstep {
namespace {
struct Failure {
  ExitStatus status;
  std::string message;
  double patience_in_seconds; ///< with ranks that may yet meet it too
};

std::optional<OutputTarget> summary_target;
const auto began = std::chrono::steady_clock::now();
/// Never touched, and given back to make room for the summary.
std::vector<char> spare_memory;

Failure current_failure() {
  spare_memory = std::vector<char>();
  try {
    throw;
  } catch (const InputError& error) {
    return {bad_input, error.what(), 30};
  } catch (const RunError& error) {
    return {failed, error.what(), 30};
  } catch (const std::bad_alloc&) {
    return {failed, out_of_memory, 5};
  } catch (const std::exception& error) {
    const std::string text = error.what();
    if (text.find("ExcOutOfMemory") != std::string::npos)
      return {failed, out_of_memory, 5};
    return {failed,
            "an internal failure, which is a fault of the program or of a plugin: " +
                trimmed(text.substr(0, text.find("Stacktrace:"))),
            5};
  } catch (...) {
    return {failed, "a library failed without giving a reason.", 5};
  }
}

void tell(const Failure& failure) {
  complain(failure.message);
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - began;
  if (failure.status == failed && summary_target)
    leave_failure(*summary_target, failure.message, elapsed.count());
}

/// This may be any thread, which must leave MPI alone. The launcher ends the other ranks.
[[noreturn]] void end_uncaught() {
  static std::mutex first_thread;
  first_thread.lock();
  if (!std::current_exception())
    std::abort();
  const Failure failure = current_failure();
  tell(failure);
  std::_Exit(failure.status);
}
} // namespace

void report_failures_to(const OutputTarget& target) {
  summary_target = target;
  spare_memory.reserve(4 << 20);
  std::set_terminate(end_uncaught);
}

ExitStatus give_up() {
  const Failure failure = current_failure();
  if (ranks::all_arrive_within(failure.patience_in_seconds)) {
    if (ranks::is_first())
      tell(failure);
    return failure.status;
  }
  // The others wait in some collective call, and only an abort frees them.
  if (ranks::is_first_to_be_stranded())
    tell(failure);
  else
    std::this_thread::sleep_for(std::chrono::seconds(30)); // for the abort of the one that tells
  ranks::abort(failure.status);
}

} // namespace fracstep
