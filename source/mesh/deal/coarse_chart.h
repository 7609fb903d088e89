#pragma once

#include "mesh/deal/triangulation.h"

#include <deal.II/grid/manifold.h>

namespace fracstep {

/// The shape of one curved coarse hypercube, as the image of the unit cell.
template <int dim>
class CoarseChart : public dealii::ChartManifold<dim> {
public:
  CoarseChart(const BaseMesh& base_mesh, std::size_t coarse_cell)
      : base(base_mesh), cell(coarse_cell) {}

  std::unique_ptr<dealii::Manifold<dim>> clone() const override {
    return std::make_unique<CoarseChart>(base, cell);
  }

  dealii::Point<dim> push_forward(const dealii::Point<dim>& unit) const override {
    return to_deal<dim>(base.position(cell, from_deal<dim>(unit)));
  }

  /// The differences point inwards, since the shape may have a kink where the cell ends.
  dealii::DerivativeForm<1, dim, dim>
  push_forward_gradient(const dealii::Point<dim>& unit) const override {
    const dealii::Point<dim> here = push_forward(unit);
    dealii::DerivativeForm<1, dim, dim> jacobian;
    for (unsigned axis = 0; axis < dim; ++axis) {
      const double step = unit[axis] < .5 ? 1e-5 : -1e-5;
      const auto ahead = [&](double steps) {
        return push_forward(unit + steps * step * dealii::Point<dim>::unit_vector(axis)) - here;
      };
      const dealii::Tensor<1, dim> slope = (4 * ahead(1) - ahead(2)) / (2 * step);
      for (unsigned row = 0; row < dim; ++row)
        jacobian[row][axis] = slope[row];
    }
    return jacobian;
  }

  dealii::Point<dim> pull_back(const dealii::Point<dim>& point) const override {
    dealii::Point<dim> unit = to_deal<dim>({.5, .5, .5});
    dealii::Tensor<2, dim> inverse;
    double change = 1;
    for (unsigned iteration = 0; iteration < 30 && change > 1e-14; ++iteration) {
      if (change > 1e-3)
        inverse = invert(dealii::Tensor<2, dim>(push_forward_gradient(unit)));
      const dealii::Point<dim> before = unit;
      unit = dealii::GeometryInfo<dim>::project_to_unit_cell(
          unit + inverse * (point - push_forward(unit)));
      change = unit.distance(before);
    }
    return unit;
  }

private:
  const BaseMesh& base;
  std::size_t cell;
};

} // namespace fracstep
