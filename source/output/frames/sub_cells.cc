#include "output/frames/sub_cells.h"

#include "output/frames/vtk_cell.h"

#include <cmath>

namespace fracstep {
namespace {
constexpr unsigned highest_whole_degree = 16;
constexpr unsigned sub_degree = 8;
} // namespace

bool SubCells::are_needed(const Basis& basis) {
  return basis.degree > highest_whole_degree;
}

SubCells::SubCells(const Basis& element)
    : basis{element.type, element.dim, sub_degree},
      parts((element.degree + sub_degree - 1) / sub_degree), width(parts * sub_degree + 1) {}

std::size_t SubCells::per_cell() const {
  return std::lround(std::pow(parts, basis.dim));
}

std::size_t SubCells::points_per_cell() const {
  return std::lround(std::pow(width, basis.dim));
}

std::size_t SubCells::point(std::size_t sub_cell, std::size_t function) const {
  std::size_t index = 0, stride = 1;
  for (unsigned axis = 0; axis < basis.dim; ++axis) {
    index += stride * (sub_cell % parts * sub_degree + function % (sub_degree + 1));
    stride *= width;
    sub_cell /= parts;
    function /= sub_degree + 1;
  }
  return sub_cell * stride + index;
}

std::vector<double> SubCells::sampled(const Discretisation& space,
                                      std::span<const double> by_node) const {
  std::vector<double> result;
  result.reserve(space.n_owned_cells * points_per_cell());
  for_each_lattice(space, by_node, width, [&](std::size_t, std::span<const double> values) {
    result.insert(result.end(), values.begin(), values.end());
  });
  return result;
}

} // namespace fracstep
