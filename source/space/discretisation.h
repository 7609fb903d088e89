#pragma once

#include "space/reference_cell.h"

#include <cstdint>
#include <span>

namespace fracstep {

class Mesh;

/// This rank's share of a mesh with an element on it, as plain arrays. Everything that runs in
/// each step works on these, free of deal.II's headers and of the dimension as a template.
struct Discretisation {
  Basis basis;
  bool discontinuous = false;

  /// Cells come in the order of their lowest node. Ghost cells follow the owned ones, and are
  /// present only as the neighbours of interior faces.
  std::size_t n_owned_cells = 0;
  std::uint64_t n_global_cells = 0;
  std::vector<std::uint32_t> cell_nodes;    ///< [cell][function of the basis]
  std::vector<std::uint32_t> cell_material; ///< empty if all are 0
  std::vector<double> cell_size;            ///< h
  std::vector<std::uint32_t> cell_index;    ///< of owned cells: the place in Forest::owned

  /// A cell is the image of the unit cell under the interpolant of its points in this basis.
  Basis geometry;
  bool affine = false; ///< every cell, on every rank; the geometry then has degree 1
  std::vector<std::uint32_t> cell_points; ///< [cell][function of the geometry]
  std::vector<Point> points;

  /// Nodes are numbered: owned unknowns, ghost unknowns by ascending global number, constrained
  /// nodes. Global numbers count unknowns alone; each rank owns a range, in its local order.
  std::size_t n_owned = 0;
  std::vector<std::uint64_t> rank_start; ///< the first global number of each rank, then the total
  std::vector<std::uint64_t> ghosts;     ///< global numbers
  std::vector<Point> node_positions;     ///< of all nodes

  /// A hanging or periodic node is a sum of unknowns, never of other constrained nodes.
  struct Share {
    std::uint32_t node;
    double weight;
  };
  std::vector<std::uint32_t> constraint_start = {0}; ///< into `shares`, by constrained node
  std::vector<Share> shares;

  /// Those of owned cells. A periodic boundary has none.
  struct BoundaryFace {
    std::uint32_t cell, face, part;
  };
  std::vector<BoundaryFace> boundary_faces;

  /// For a discontinuous element: every inner or periodic face, once among all ranks, seen from
  /// an owned cell that is at least as fine as its neighbour.
  struct InteriorFace {
    std::uint32_t cell, face, neighbour;
    std::uint32_t trace; ///< index into `traces`
  };
  std::vector<InteriorFace> interior_faces;
  /// Where the face lies in the neighbour's unit cell, for the same (s, t).
  std::vector<ReferenceFace> traces;

  unsigned dim() const { return basis.dim; }
  std::size_t n_unknowns() const { return n_owned + ghosts.size(); }
  std::size_t n_nodes() const { return node_positions.size(); }
};

/// Numbers the unknowns so that matrices have a narrow band. Collective.
Discretisation discretise(const Mesh& mesh, unsigned degree, bool discontinuous);

/// A discontinuous element of degree 1 or 2 on the cells and the geometry of a continuous one of
/// degree 2. Simplices must be neither adapted nor adapting. Collective.
Discretisation discontinuous_beside(const Mesh& mesh, const Discretisation& quadratic,
                                    unsigned degree);

/// For each owned cell of one discretisation, its number in another of the same mesh.
std::vector<std::uint32_t> matching_cells(const Discretisation& own, const Discretisation& other);

} // namespace fracstep
