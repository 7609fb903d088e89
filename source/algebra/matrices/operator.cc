#include <fracstep/algebra/operator.h>

#include <algorithm>

namespace fracstep {
namespace {
void drop_zeros(Operator& a) {
  std::erase_if(a.parts, [](const Operator::Part& part) { return part.factor == 0; });
}
} // namespace

Operator operator+(Operator a, const Operator& b) {
  for (const Operator::Part& part : b.parts)
    if (const auto same = std::ranges::find(a.parts, part.matrix, &Operator::Part::matrix);
        same != a.parts.end())
      same->factor += part.factor;
    else
      a.parts.push_back(part);
  a.storage += b.storage;
  drop_zeros(a);
  return a;
}

Operator operator-(Operator a, const Operator& b) {
  return std::move(a) + -b;
}

Operator operator-(Operator a) {
  return -1 * std::move(a);
}

Operator operator*(double factor, Operator a) {
  for (Operator::Part& part : a.parts)
    part.factor *= factor;
  a.storage *= factor;
  drop_zeros(a);
  return a;
}

Operator operator/(Operator a, double divisor) {
  return 1 / divisor * std::move(a);
}

Combination::Combination(const Vector& vector)
    : Combination(std::shared_ptr<const Vector>(std::shared_ptr<void>(), &vector)) {}

Combination::Combination(Vector&& vector)
    : Combination(std::make_shared<const Vector>(std::move(vector))) {}

Combination::Combination(std::shared_ptr<const Vector> vector) {
  if (vector && vector->layout())
    parts.push_back({1, std::nullopt, std::move(vector)});
}

Combination operator+(Combination a, const Combination& b) {
  a.parts.insert(a.parts.end(), b.parts.begin(), b.parts.end());
  return a;
}

Combination operator-(Combination a, const Combination& b) {
  return std::move(a) + -b;
}

Combination operator-(Combination a) {
  return -1 * std::move(a);
}

Combination operator*(double factor, Combination a) {
  for (Combination::Part& part : a.parts)
    part.factor *= factor;
  return a;
}

Combination operator/(Combination a, double divisor) {
  return 1 / divisor * std::move(a);
}

Combination operator*(const Operator& a, const Combination& x) {
  const bool is_one_vector = x.parts.size() == 1 && !x.parts[0].applied;
  Combination product = is_one_vector ? x : Combination(Vector(x));
  for (Combination::Part& part : product.parts)
    part.applied = a;
  return product;
}

} // namespace fracstep
