#pragma once

#include <array>
#include <vector>

namespace fracstep {

/// The corners of the Delaunay triangles or tetrahedra of points, given as `dim` coordinates each.
/// Some simplices may be flat. There are none if the points lie on one line or plane.
std::vector<std::array<unsigned, 4>> delaunay_simplices(std::vector<double> coordinates,
                                                        unsigned dim);

} // namespace fracstep
