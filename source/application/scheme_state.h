#pragma once

#include <fracstep/schemes/scheme.h>

namespace fracstep {

/// The values of what a scheme keeps, in the order of their registration. They ride on the solution
/// that they belong to, so a step that is thrown away takes them along.
struct SchemeState {
  std::vector<Vector> fields;
  std::vector<double> numbers;

  static bool is_kept_by(const AnyScheme& scheme);
  static std::vector<std::string> field_names(const AnyScheme& scheme);
  static std::vector<std::string> number_names(const AnyScheme& scheme);

  /// Null before the first step.
  static const SchemeState* of(const Vector& u);
  void attach_to(Vector& u) &&;

  /// Gives the scheme's members the state of this solution, or the values that they began with.
  static void recall(AnyScheme& scheme, const Vector& u);
  /// The scheme's members become the state of this solution.
  static void remember(const AnyScheme& scheme, Vector& u);
};

} // namespace fracstep
