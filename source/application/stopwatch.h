#pragma once

#include "output/summary.h"

#include <algorithm>
#include <chrono>

namespace fracstep {

/// Books wall time on named accounts, one at a time.
class Stopwatch {
public:
  /// The time since the last call goes to the account.
  void book(const std::string& account) {
    auto entry = std::ranges::find(seconds, account, &NamedNumbers::value_type::first);
    if (entry == seconds.end())
      entry = seconds.insert(entry, {account, 0});
    const double now = elapsed();
    entry->second += now - booked;
    booked = now;
  }

  double elapsed() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }

  NamedNumbers seconds;

private:
  std::chrono::steady_clock::time_point start = std::chrono::steady_clock::now();
  double booked = 0;
};

} // namespace fracstep
