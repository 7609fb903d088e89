#pragma once

#include <fracstep/flow/model.h>

#include <algorithm>
#include <cmath>

/// Readings that the keys of several models share.
namespace fracstep {

inline double at_least_zero(const Value& value) {
  const double number = value.as_number();
  if (number < 0)
    value.reject("it must not be negative.");
  return number;
}

/// auto is the exact value if there is one, else 0.
inline Expressions read_initial(const Value& value, const FlowInput& input,
                                const Expressions& exact, unsigned size) {
  if (value.is("exact") && exact.empty())
    value.reject(
        "'exact' needs the exact value, and there is none. Set it, or give formulas here.");
  if (value.is("auto") || value.is("exact"))
    return exact.empty() ? Expressions(size) : exact;
  return value.as_vector(size, input.variables);
}

inline std::vector<Vector> interpolated(const Space& space, const Expressions& formulas, double t,
                                        const Origin& origin) {
  std::vector<Vector> components;
  for (const Expression formula : formulas)
    if (!std::isfinite(max_abs(components.emplace_back(space.interpolate(formula, t)))))
      throw InputError(origin, "this is not a finite number everywhere at the start. Look for a "
                               "division by zero, or a root or logarithm of a negative number.");
  return components;
}

} // namespace fracstep
