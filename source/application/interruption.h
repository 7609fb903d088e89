#pragma once

#include <csignal>

namespace fracstep {

/// While it lives, SIGTERM and Ctrl-C ask the run to stop after the present step. A second Ctrl-C
/// ends the process at once.
class Interruption {
public:
  Interruption();
  Interruption(const Interruption&) = delete;
  Interruption& operator=(const Interruption&) = delete;
  ~Interruption();

  /// On any rank. Collective.
  static bool is_requested();

private:
  struct sigaction earlier_term = {}, earlier_int = {};
};

} // namespace fracstep
