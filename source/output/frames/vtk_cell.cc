#include "output/frames/vtk_cell.h"

#include <algorithm>
#include <cmath>
#include <string_view>

namespace fracstep {
namespace {
std::vector<unsigned> simplex_order(const Basis& basis) {
  const std::array<Point, 4> corners = {{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  const std::array<std::array<unsigned, 2>, 6> edges = {
      {{0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3}}};
  const std::vector<Point> nodes = basis.nodes();
  std::vector<unsigned> functions;
  const auto add_between = [&](const Point& a, const Point& b) {
    const auto is_there = [&](const Point& node) {
      return std::hypot(2 * node[0] - a[0] - b[0], 2 * node[1] - a[1] - b[1],
                        2 * node[2] - a[2] - b[2]) < 1e-6;
    };
    functions.push_back(std::find_if(nodes.begin(), nodes.end(), is_there) - nodes.begin());
  };
  for (unsigned corner = 0; corner <= basis.dim; ++corner)
    add_between(corners[corner], corners[corner]);
  for (unsigned edge = 0; functions.size() < nodes.size(); ++edge)
    add_between(corners[edges.at(edge)[0]], corners[edges.at(edge)[1]]);
  return functions;
}

std::vector<unsigned> hypercube_order(const Basis& basis) {
  // Corners, edges, faces and the inside; along each axis an end (0, 1) or all between (*).
  // This is the order of files of version 1.0, which newer readers convert.
  constexpr std::array<std::string_view, 3> parts = {
      "0 1 * ", "00 10 11 01 *0 1* *1 0* ** ",
      "000 100 110 010 001 101 111 011 *00 1*0 *10 0*0 *01 1*1 *11 0*1 00* 10* 01* 11* "
      "0** 1** *0* *1* **0 **1 *** "};
  const unsigned p = basis.degree;
  std::vector<unsigned> functions;
  for (auto rest = parts[basis.dim - 1]; !rest.empty(); rest.remove_prefix(basis.dim + 1)) {
    std::array<unsigned, 3> first = {}, last = {};
    for (unsigned axis = 0; axis < basis.dim; ++axis) {
      first[axis] = rest[axis] == '*' ? 1 : (rest[axis] - '0') * p;
      last[axis] = rest[axis] == '*' ? p - 1 : first[axis];
    }
    for (unsigned z = first[2]; z <= last[2]; ++z)
      for (unsigned y = first[1]; y <= last[1]; ++y)
        for (unsigned x = first[0]; x <= last[0]; ++x)
          functions.push_back(x + (p + 1) * (y + (p + 1) * z));
  }
  return functions;
}
} // namespace

VtkCell::VtkCell(const Basis& basis) {
  // By [Lagrange][simplex][dimension - 1].
  constexpr std::uint8_t types[2][2][3] = {{{3, 9, 12}, {3, 5, 10}}, {{68, 70, 72}, {68, 69, 71}}};
  const bool simplex = basis.type == CellType::simplex;
  type = types[basis.degree > 1][simplex][basis.dim - 1];
  functions = simplex ? simplex_order(basis) : hypercube_order(basis);
}

bool needs_resampling(const Basis& basis) {
  return basis.type == CellType::hypercube && basis.degree > 2;
}

void for_each_lattice(const Discretisation& space, std::span<const double> by_node,
                      std::size_t n_points,
                      const std::function<void(std::size_t cell, std::span<const double>)>& use) {
  const std::size_t width = space.basis.degree + 1, size = space.basis.size();
  std::vector<Point> equispaced(n_points);
  for (std::size_t k = 0; k < n_points; ++k)
    equispaced[k] = {k / (n_points - 1.), 0, 0};
  const auto table = Basis{CellType::hypercube, 1, space.basis.degree}.tabulate(equispaced);

  std::vector<double> values, next;
  for (std::size_t cell = 0; cell < space.n_owned_cells; ++cell) {
    values.resize(size);
    for (std::size_t k = 0; k < size; ++k)
      values[k] = by_node[space.cell_nodes[cell * size + k]];
    // Each pass treats the slowest axis and makes it the fastest.
    for (unsigned axis = 0; axis < space.dim(); ++axis) {
      const std::size_t lines = values.size() / width;
      next.resize(lines * n_points);
      for (std::size_t line = 0; line < lines; ++line)
        for (std::size_t point = 0; point < n_points; ++point) {
          double sum = 0;
          for (std::size_t k = 0; k < width; ++k)
            sum += table[point * width + k] * values[k * lines + line];
          next[line * n_points + point] = sum;
        }
      values.swap(next);
    }
    use(cell, values);
  }
}

std::vector<double> resampled(const Discretisation& space, std::span<const double> by_node) {
  std::vector<double> result(by_node.begin(), by_node.end());
  for_each_lattice(space, by_node, space.basis.degree + 1,
                   [&](std::size_t cell, std::span<const double> values) {
                     for (std::size_t k = 0; k < values.size(); ++k)
                       result[space.cell_nodes[cell * values.size() + k]] = values[k];
                   });
  return result;
}

} // namespace fracstep
