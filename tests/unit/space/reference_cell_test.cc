#include "space/reference_cell.h"

#include <gtest/gtest.h>

#include <algorithm>

namespace fracstep {
namespace {
double monomial(const Point& point, const Orders& powers, const Orders& derivative = {}) {
  double value = 1;
  for (unsigned axis = 0; axis < 3; ++axis) {
    if (derivative[axis] > powers[axis])
      return 0;
    const unsigned left = powers[axis] - derivative[axis];
    value *= std::tgamma(powers[axis] + 1) / std::tgamma(left + 1) * std::pow(point[axis], left);
  }
  return value;
}

std::vector<Orders> powers_up_to(unsigned degree, unsigned dim) {
  std::vector<Orders> all;
  for (unsigned a = 0; a <= degree; ++a)
    for (unsigned b = 0; a + b <= degree && (dim > 1 || b == 0); ++b)
      for (unsigned c = 0; a + b + c <= degree && (dim > 2 || c == 0); ++c)
        all.push_back({a, b, c});
  return all;
}

TEST(GaussRule, IsExactToItsDegreeWithPositiveWeights) {
  for (const CellType type : {CellType::simplex, CellType::hypercube})
    for (unsigned dim = 1; dim <= 3; ++dim)
      for (unsigned degree = 0; degree <= (dim == 3 ? 11 : 17); ++degree) {
        const Rule rule = gauss_rule(type, dim, degree);
        ASSERT_GT(*std::min_element(rule.weights.begin(), rule.weights.end()), 0);
        for (const auto [a, b, c] : powers_up_to(degree, dim)) {
          double sum = 0;
          for (std::size_t q = 0; q < rule.points.size(); ++q)
            sum += rule.weights[q] * std::pow(rule.points[q][0], a) *
                   std::pow(rule.points[q][1], b) * std::pow(rule.points[q][2], c);
          const double exact = type == CellType::hypercube
                                   ? 1. / ((a + 1) * (b + 1) * (c + 1))
                                   : std::tgamma(a + 1) * std::tgamma(b + 1) * std::tgamma(c + 1) /
                                         std::tgamma(a + b + c + dim + 1);
          ASSERT_NEAR(sum / exact, 1, 1e-12) << dim << "D, degree " << degree;
        }
      }
}

TEST(GaussRule, TrianglesGetTheClassicalRules) {
  const Rule three = gauss_rule(CellType::simplex, 2, 2);
  ASSERT_EQ(three.points.size(), 3);
  for (const Point& point : three.points)
    EXPECT_NEAR(std::min(point[0], point[1]), 1. / 6, 1e-15);
  EXPECT_EQ(gauss_rule(CellType::simplex, 2, 5).points.size(), 7);
}

TEST(Basis, ReproducesPolynomialsAndTheirDerivatives) {
  for (const Basis basis : {Basis{CellType::simplex, 2, 1}, Basis{CellType::simplex, 2, 2},
                            Basis{CellType::simplex, 3, 1}, Basis{CellType::simplex, 3, 2},
                            Basis{CellType::hypercube, 1, 32}, Basis{CellType::hypercube, 2, 5},
                            Basis{CellType::hypercube, 3, 3}}) {
    const Point point = {.3, basis.dim > 1 ? .2 : 0, basis.dim > 2 ? .4 : 0};
    const std::vector<Point> nodes = basis.nodes();
    for (const Orders& orders : powers_up_to(2, basis.dim))
      for (const Orders& powers : powers_up_to(basis.degree, basis.dim)) {
        const std::vector<double> row = basis.tabulate({point}, orders);
        double sum = 0;
        for (unsigned i = 0; i < basis.size(); ++i)
          sum += row[i] * monomial(nodes[i], powers);
        ASSERT_NEAR(sum, monomial(point, powers, orders), 1e-10);
      }
  }
}

TEST(ReferenceFaces, ObeyTheDivergenceTheorem) {
  for (const CellType type : {CellType::simplex, CellType::hypercube})
    for (unsigned dim = 1; dim <= 3; ++dim) {
      const Rule rule = gauss_rule(type, dim - 1, 1);
      double flux = 0;
      for (const ReferenceFace& face : reference_faces(type, dim))
        flux += rule.weights[0] *
                scalar_product(face.normal, moved(face.at(rule.points[0]), 1, {1, 2, 3}));
      EXPECT_NEAR(flux, dim * gauss_rule(type, dim, 1).weights[0], 1e-14);
    }
}
} // namespace
} // namespace fracstep
