#pragma once

#include <cfloat>
#include <cmath>

namespace fracstep {

/// Counts steps. While the step stays the same, times are its multiples and gather no round-off.
struct Clock {
  double time = 0, end = 0;
  long step = 0;
  double dt = 0;      ///< the size wanted; the last step may be shorter
  double last_dt = 0; ///< of the step just taken
  double anchor_time = 0;
  long anchor_step = 0;

  bool has_ended() const { return time >= end; }

  void set_step(double size) {
    if (size != dt)
      anchor();
    dt = size;
  }

  void set_end(double new_end) { end = std::abs(new_end - time) <= slack() ? time : new_end; }

  double next_dt() const { return end - time < dt - slack() ? end - time : dt; }

  void advance() {
    last_dt = next_dt();
    const double next = anchor_time + static_cast<double>(++step - anchor_step) * dt;
    time = next >= end - slack() ? end : next;
    if (last_dt != dt)
      anchor();
  }

  /// A step of another length, which ends at this time.
  void land(double length, double at) {
    last_dt = length;
    time = at;
    ++step;
    anchor();
  }

private:
  void anchor() {
    anchor_time = time;
    anchor_step = step;
  }
  double slack() const {
    return 1e-9 * dt + 8 * DBL_EPSILON * std::fmax(std::abs(end), std::abs(anchor_time));
  }
};

} // namespace fracstep
