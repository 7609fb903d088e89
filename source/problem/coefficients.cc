#include "problem/coefficients.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace fracstep {
namespace {
constexpr double round_off = 1e-12;

/// Formulas that are written differently are compared at a few unremarkable points.
bool agree(Expression a, Expression b, const Expressions& variables) {
  for (unsigned sample = 1; sample <= 8 && a != b; ++sample) {
    Substitutions point;
    for (const Expression variable : variables)
      point.emplace_back(variable, std::fmod(sample * std::sqrt(point.size() + 1.3), 1.));
    const double first = value_of(a, point);
    const double second = value_of(b, point);
    if (std::abs(first - second) > round_off * std::max(std::abs(first), std::abs(second)))
      return false;
  }
  return true;
}

/// Whether a principal minor is a negative constant. Minors of the tensor scaled to a unit diagonal
/// are judged, so that neither units nor anisotropy matter.
bool is_negative(const Expressions& tensor, unsigned dim) {
  const auto is_below = [](Expression formula, double bound) {
    return formula.constant().value_or(0) < bound;
  };
  const auto scaled = [&](unsigned i, unsigned j) {
    const Expression entry = tensor[i * dim + j];
    return entry.is_zero() ? entry : entry / sqrt(tensor[i * dim + i]) / sqrt(tensor[j * dim + j]);
  };
  for (unsigned i = 0; i < dim; ++i) {
    if (is_below(tensor[i * dim + i], 0))
      return true;
    for (unsigned j = 0; j < i; ++j)
      if (is_below(1 - abs(scaled(i, j)), -round_off))
        return true;
  }
  if (dim < 3)
    return false;
  const Expression a = scaled(0, 1);
  const Expression b = scaled(0, 2);
  const Expression c = scaled(1, 2);
  return is_below(1 + 2 * a * b * c - a * a - b * b - c * c, -round_off);
}

Expressions read_tensor(const Value& value, unsigned dim) {
  const Expressions variables = coefficient_variables(dim);
  const std::vector<Value> rows = value.split(';');
  Expressions tensor;
  for (const Value& row : rows) {
    const std::vector<Value> entries = row.split(',');
    if (rows.size() != dim || entries.size() != dim)
      value.reject(fmt::format("in {0}D the diffusion is a scalar, or {0} rows of {0} entries, "
                               "with semicolons between the rows and commas within them.",
                               dim));
    for (const Value& entry : entries)
      tensor.push_back(entry.as_expression(variables));
  }
  for (unsigned i = 0; i < dim; ++i)
    for (unsigned j = 0; j < i; ++j) {
      if (!agree(tensor[i * dim + j], tensor[j * dim + i], variables))
        throw InputError(value.origin(),
                         fmt::format("the tensor must be symmetric, but its entries ({0}, {1}) and "
                                     "({1}, {0}) differ. Make them the same.",
                                     j + 1, i + 1));
      tensor[i * dim + j] = tensor[j * dim + i];
    }
  return tensor;
}
} // namespace

Expressions coordinates(unsigned dim) {
  Expressions variables;
  for (unsigned axis = 0; axis < dim; ++axis)
    variables.push_back(symbols::coordinate(axis));
  return variables;
}

Expressions data_variables(unsigned dim) {
  Expressions variables = coordinates(dim);
  variables.push_back(symbols::time());
  variables.push_back(symbols::cell_size());
  return variables;
}

Expressions flow_variables(unsigned dim) {
  Expressions variables;
  for (unsigned axis = 0; axis < dim; ++axis)
    variables.push_back(symbols::flow(axis));
  variables.push_back(symbols::pressure());
  return variables;
}

Expressions coefficient_variables(unsigned dim) {
  Expressions variables = data_variables(dim);
  std::ranges::copy(flow_variables(dim), std::back_inserter(variables));
  return variables;
}

Expression read_capacity(const Value& value, unsigned dim) {
  const Expression capacity = value.as_expression(coefficient_variables(dim));
  if (capacity.constant().value_or(1) <= 0)
    value.reject("the capacity must be positive. For a problem without u_t, choose the scheme "
                 "steady.");
  return capacity;
}

Expressions read_velocity(const Value& value, unsigned dim) {
  return value.as_vector(dim, coefficient_variables(dim));
}

Expressions read_diffusion(const Value& value, unsigned dim) {
  Expressions tensor(dim * dim);
  if (value.split(';').size() > 1) {
    tensor = read_tensor(value, dim);
  } else {
    if (value.split(',').size() > 1)
      value.reject("the diffusion is one scalar, or the rows of a tensor between semicolons, as in "
                   "1, 0; 0, 2.");
    const Expression scalar = value.as_expression(coefficient_variables(dim));
    for (unsigned i = 0; i < dim; ++i)
      tensor[i * dim + i] = scalar;
  }
  if (is_negative(tensor, dim))
    throw InputError(value.origin(),
                     "the diffusion is negative, which makes the problem ill-posed. Give a scalar "
                     "of at least 0, or a positive semi-definite tensor.");
  return tensor;
}

} // namespace fracstep
