#pragma once

#include <fracstep/mesh/uniform_grid.h>
#include <fracstep/space/space.h>

namespace fracstep {

/// Linear elements on a rectangle of triangles, for schemes that work along grid lines. Nodes are
/// numbered row after row, from the lower left.
class GridView {
public:
  /// Why the space is no such grid, in the words of AnyScheme::objection; empty if it is one.
  static std::string objection(const Space& space);

  explicit GridView(const Space& viewed);

  const Space space;
  const UniformGrid grid;
  const std::size_t nx, ny; ///< nodes along each side

  struct Edge {
    std::array<std::size_t, 2> nodes; ///< ascending
    unsigned side;                    ///< left, right, bottom, top
    unsigned part;                    ///< into Space::conditions
  };
  const std::vector<Edge>& boundary() const { return edges; }

  /// A point in a triangle, or on a boundary edge of it.
  struct Place {
    std::array<double, 2> position, centroid, normal;
  };
  /// Of the triangle in the square (i, j) that holds the given side of the square.
  Place centroid(std::size_t i, std::size_t j, unsigned side) const;
  Place on_edge(const Edge& edge, double fraction) const;

  /// A coefficient of the equation, or a formula of them, at each place.
  std::vector<double> evaluate(Expression formula, const std::vector<Place>& places,
                               double t) const;

  double value(const Vector& u, std::size_t node) const {
    return u.owned()[unknowns.empty() ? node : unknowns[node]];
  }
  /// Lets `work` read and change the values of u by node.
  void by_node(Vector& u, const std::function<void(std::span<double>)>& work) const;

  std::vector<std::size_t> nodes_of(const FixedValues& fixed) const;
  /// Adds to the tallies of u what has left through each fixed node.
  static void book_outflow(const FixedValues& fixed, const std::vector<double>& amounts, Vector& u);

private:
  std::size_t node_of(std::size_t unknown) const {
    return nodes.empty() ? unknown : nodes[unknown];
  }

  std::vector<std::uint32_t> nodes, unknowns; ///< each by the other; empty if they agree
  std::vector<Edge> edges;
};

} // namespace fracstep
