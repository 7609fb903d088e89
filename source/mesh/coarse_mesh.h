#pragma once

#include "mesh/unit_cell.h"

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace fracstep {

/// A boundary or a region under its name. Each boundary face lies in one part, and each cell in
/// one material; sets may overlap, as a face or a cell of a mesh file may have several tags.
struct NamedSet {
  std::string name; ///< the number as text if it has no name
  std::optional<int> number;
  std::vector<unsigned> members; ///< parts, or materials
};

/// A conforming mesh as a generator or a file gives it, the same on all ranks.
struct CoarseMesh {
  UnitCell shape; ///< of all cells; lines are hypercubes
  std::vector<Point> vertices;
  /// [cell][corner], in the order of UnitCell::corners: a hypercube's are lexicographic. A cell
  /// may be left-handed, and a vertex unused.
  std::vector<std::uint32_t> cells;
  /// [cell][node] in the order of UnitCell::quadratic_node, corners too; empty if all are straight.
  std::vector<Point> curved_points;
  std::vector<std::uint32_t> materials; ///< by cell; empty if all are 0

  /// Faces without a tag are left out. A tagged face between two cells is no boundary.
  struct TaggedFace {
    std::array<std::uint32_t, 4> vertices; ///< in any order; those beyond their count are ignored
    std::uint32_t part;
  };
  std::vector<TaggedFace> tagged_faces;
  unsigned n_parts = 0;
  std::vector<NamedSet> boundaries;
  std::vector<NamedSet> regions;

  std::size_t n_cells() const { return cells.size() / shape.n_corners(); }
  std::span<const std::uint32_t> cell(std::size_t index) const {
    return {&cells[index * shape.n_corners()], shape.n_corners()};
  }
  /// Of the face cell * n_faces + face, in the order of its corners.
  std::vector<std::uint32_t> face_vertices(std::size_t face) const {
    std::vector<std::uint32_t> result;
    for (const unsigned corner : shape.face_corners(face % shape.n_faces()))
      result.push_back(cell(face / shape.n_faces())[corner]);
    return result;
  }
};

} // namespace fracstep
