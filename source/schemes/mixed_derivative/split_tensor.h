#pragma once

#include <fracstep/space/grid_view.h>

namespace fracstep {

/// div(D grad u) as the sum of diffusions along x, along y and along the diagonal of the cells.
/// The formulas are by direction, in that order.
struct SplitTensor {
  explicit SplitTensor(const Space& space);

  /// What a triangle adds to the weight of its edge.
  Expressions weight;
  /// On the boundary: the share of the Robin condition.
  Expressions share;
  /// On the boundary: the coefficient of the tangential derivative, nu.
  Expressions tangential;
};

/// Why the problem cannot be split in this way, in the words of AnyScheme::objection.
std::string objection_to_three_directions(const Space& space);

/// An end of a boundary edge, at a corner of the rectangle where no Dirichlet side ends.
struct FreeCorner {
  GridView::Edge edge;
  unsigned end;
  bool ends_diagonal; ///< P in the manual; the other two corners are Q
};
std::vector<FreeCorner> free_corners(const GridView& view);

/// Whether the nodes of a side ascend from its corner Q to its corner P.
bool ascends_to_diagonal(const GridView& view, unsigned side);

} // namespace fracstep
