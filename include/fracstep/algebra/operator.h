#pragma once

#include <fracstep/algebra/vector.h>

#include <optional>

namespace fracstep {

class Matrix;

/// A weighted sum of matrices, such as M / dt + K. Forming it costs nothing. The default is zero.
struct Operator {
  struct Part {
    double factor;
    std::shared_ptr<const Matrix> matrix;
  };
  std::vector<Part> parts;
  /// The weight of the mass matrix in the sum. Vector::tallies pass through it.
  double storage = 0;

  bool is_zero() const { return parts.empty(); }
};

Operator operator+(Operator a, const Operator& b);
Operator operator-(Operator a, const Operator& b);
Operator operator-(Operator a);
Operator operator*(double factor, Operator a);
Operator operator/(Operator a, double divisor);

/// The identity on vectors like this one.
Operator identity(const Vector& like);
/// The entries on the diagonal; empty for the zero operator. Collective.
Vector diagonal(const Operator& a);

/// A sum of vectors and of products, such as (M / dt - K) * u + F. It refers to its vectors, and is
/// computed in few passes once it is assigned or solved for. The default is zero.
class Combination {
public:
  Combination() = default;
  Combination(const Vector& vector);
  Combination(Vector&& vector);
  explicit Combination(std::shared_ptr<const Vector> vector);

  struct Part {
    double factor;
    std::optional<Operator> applied;
    std::shared_ptr<const Vector> vector;
  };
  std::vector<Part> parts;
};

Combination operator+(Combination a, const Combination& b);
Combination operator-(Combination a, const Combination& b);
Combination operator-(Combination a);
Combination operator*(double factor, Combination a);
Combination operator/(Combination a, double divisor);
Combination operator*(const Operator& a, const Combination& x);

} // namespace fracstep
