#pragma once

#include "algebra/matrices/sliced_values.h"

namespace fracstep {

/// Recognises an operator again, without keeping its matrices alive.
class OperatorKey {
public:
  explicit OperatorKey(const std::vector<Operator::Part>& parts);

  bool matches(const std::vector<Operator::Part>& parts) const;
  /// Whether it is the same but for the contents of the matrices.
  bool has_factors_of(const std::vector<Operator::Part>& parts) const;
  /// Whether one of its matrices is gone or has changed.
  bool is_outdated() const;

private:
  struct Term {
    double factor;
    std::uint64_t version;
    std::weak_ptr<const Matrix> matrix;
  };
  std::vector<Term> terms;
};

/// Sums of sparse matrices that come up again and again, each merged into one matrix.
class RecurringSums {
public:
  /// The parts are sparse matrices on one pattern. Null the first time that they are asked for.
  std::shared_ptr<const SlicedValues> find(const std::vector<Operator::Part>& parts);

private:
  struct Entry {
    OperatorKey key;
    std::uint64_t last_use, patience;
    std::shared_ptr<const SlicedValues> merged;
  };
  std::vector<Entry> entries;
  std::uint64_t clock = 0;
};

} // namespace fracstep
