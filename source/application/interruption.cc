#include "application/interruption.h"

#include "base/ranks.h"

#include <atomic>

namespace fracstep {
namespace {
std::atomic<bool> requested = false;
} // namespace

Interruption::Interruption() {
  struct sigaction action = {};
  action.sa_handler = [](int) { requested = true; };
  action.sa_flags = SA_RESTART;
  sigaction(SIGTERM, &action, &earlier_term);
  action.sa_flags |= SA_RESETHAND;
  sigaction(SIGINT, &action, &earlier_int);
}

Interruption::~Interruption() {
  sigaction(SIGTERM, &earlier_term, nullptr);
  sigaction(SIGINT, &earlier_int, nullptr);
}

bool Interruption::is_requested() {
  return ranks::any(requested);
}

} // namespace fracstep
