#pragma once

#include "application/step/time_signal.h"

namespace fracstep {

/// What the coefficients, sources and boundary data do in time, read from their formulas so that
/// nothing can hide between two steps.
class DataInTime {
public:
  using Data = std::vector<std::pair<Expression, Origin>>;
  /// Of the species and of the flow, on the mesh of `place`. Collective.
  DataInTime(const Space& place, const std::vector<Space>& spaces, Data of_flow);

  /// The next time on which a step must end: a jump, a kink, a knot or the end of the run.
  double next_stop(double t) const;
  /// The same for jumps alone.
  double next_jump(double t) const;
  double last_stop(double t) const;
  /// How far a step must keep from this time to stay on its own side of a jump; 0 if there is none.
  double margin_at(double t) const;

  /// The longest step, up to `wanted`, of which the next few follow the smooth parts of the data.
  double longest_step(double t, double wanted, double n_steps) const;

  /// Whether the data stay as they are from this time on.
  bool have_settled(double t);
  /// When each signal is least and largest.
  std::vector<double> extreme_times() const;

  /// A warning if equal steps of this length miss or misread a part of the data.
  std::optional<std::string> objection_to_step(double dt);

private:
  void resolve(Interval times, bool is_whole);
  bool is_missed(TimeSignal& signal, double dt, double& when);
  double misread_share(TimeSignal& signal, double dt);

  /// The pieces of the run, in each of which all signals are nearly straight.
  struct Piece {
    double end, longest_step;
  };
  Range run;
  double resolution;
  std::vector<TimeSignal> signals;
  std::vector<double> stops, jumps;
  std::vector<Piece> pieces;
};

} // namespace fracstep
