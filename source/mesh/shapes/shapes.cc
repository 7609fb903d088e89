#include "mesh/shapes/shapes.h"

#include "mesh/shapes/blocks.h"

#include <algorithm>
#include <numbers>

namespace fracstep {
namespace {
using Kind = Shape::Kind;

constexpr std::uint32_t notch = 6;
/// Half the side of the cube that the shell of a round shape surrounds, before it is bent.
constexpr double core = .4;

Block upright_block(const Shape& shape, const Point& lower, const Point& upper) {
  Block block;
  for (unsigned corner = 0; corner < block.corners.size(); ++corner)
    for (unsigned axis = 0; axis < 3; ++axis)
      block.corners[corner][axis] = axis >= shape.cell.dim       ? 0
                                    : (corner >> axis & 1U) == 0 ? lower[axis]
                                                                 : upper[axis];
  block.diagonal_corner = shape.diagonal == Diagonal::falling ? 1 : 0;
  return block;
}

std::vector<Block> box_blocks(const Shape& shape) {
  Block block = upright_block(shape, shape.lower, shape.upper);
  block.cells = shape.cells;
  block.parts = {0, 1, 2, 3, 4, 5};
  return {block};
}

std::vector<Block> l_shape_blocks(const Shape& shape) {
  std::vector<Block> blocks = {upright_block(shape, {0, 0, 0}, {.5, .5, 1}),
                               upright_block(shape, {.5, 0, 0}, {1, .5, 1}),
                               upright_block(shape, {0, .5, 0}, {.5, 1, 1})};
  blocks[0].parts = {0, no_face, 2, no_face, 4, 5};
  blocks[1].parts = {no_face, 1, 2, notch, 4, 5};
  blocks[2].parts = {0, notch, no_face, 3, 4, 5};
  for (Block& block : blocks)
    block.cells = {shape.cells[0] / 2, shape.cells[1] / 2, shape.cells[2]};
  return blocks;
}

/// A frustum between each side of the core and that of the cube [-1, 1], and for a disc the core.
std::vector<Block> round_blocks(const Shape& shape) {
  const unsigned dim = shape.cell.dim;
  const bool is_disc = shape.kind == Kind::disc;
  Block centre = upright_block(shape, {-core, -core, -core}, {core, core, core});
  std::fill_n(centre.cells.begin(), dim, (shape.cells[0] + 1) / 2);
  const double depth = is_disc ? .25 : (1 - shape.inner_radius) / 2;
  const auto layers = std::uint64_t(std::ceil(depth * double(shape.cells[0]) * (1 - 1e-12)));

  std::vector<Block> blocks;
  if (is_disc)
    blocks.push_back(centre);
  for (unsigned side = 0; side < 2 * dim; ++side) {
    const unsigned axis = side / 2;
    const unsigned bit = 1U << axis;
    Block& block = blocks.emplace_back(centre);
    for (unsigned corner = 0; corner < block.corners.size(); ++corner) {
      const unsigned on_side = side % 2 == 0 ? corner & ~bit : corner | bit;
      block.corners[corner] = moved({}, corner == on_side ? 1 / core : 1, centre.corners[on_side]);
    }
    block.cells[axis] = layers;
    block.parts[side] = is_disc ? 0 : 1;
    block.parts[side ^ 1U] = is_disc ? no_face : 0;
    // All diagonals lead outwards, or the cuts of two frustums would cross on their seam.
    block.diagonal_corner =
        side % 2 == 0 ? centre.diagonal_corner | bit : centre.diagonal_corner & ~bit;
  }
  return blocks;
}

std::vector<Block> blocks_of(const Shape& shape) {
  std::vector<Block> blocks = shape.kind == Kind::box       ? box_blocks(shape)
                              : shape.kind == Kind::l_shape ? l_shape_blocks(shape)
                                                            : round_blocks(shape);
  for (Block& block : blocks)
    for (unsigned axis = 0; axis < shape.cell.dim; ++axis)
      block.cells[axis] <<= shape.refinements;
  return blocks;
}

unsigned level_of(const Shape& shape) {
  if (shape.cell.is_simplex() || shape.all_coarse)
    return 0;
  std::uint64_t bits = 1U << 10U; // which leaves most of p4est's levels to adaptivity
  for (const Block& block : blocks_of(shape))
    for (unsigned axis = 0; axis < shape.cell.dim; ++axis)
      bits |= block.cells[axis];
  return std::countr_zero(bits);
}

/// From the unit cube to the bounding box.
Point stretched(const Shape& shape, const Point& unit) {
  const Block box = upright_block(shape, shape.lower, shape.upper);
  return UnitCell{CellType::hypercube, shape.cell.dim}.interpolate(box.corners, unit);
}

/// Takes the sides of the cube [-1, 1] to the unit sphere, at equal angles.
Point rounded(const Shape& shape, const Point& point) {
  const double reach = std::max({std::abs(point[0]), std::abs(point[1]), std::abs(point[2])});
  if (shape.kind == Kind::disc && reach <= core)
    return point;
  const Point on_cube = moved({}, 1 / reach, point);
  Point direction;
  for (unsigned axis = 0; axis < 3; ++axis)
    direction[axis] = std::tan(std::numbers::pi / 4 * on_cube[axis]);
  const Point outer = moved({}, 1 / distance_between(direction, {}), direction);
  const Point inner =
      shape.kind == Kind::disc ? moved({}, core, on_cube) : moved({}, shape.inner_radius, outer);
  return moved(inner, (reach - core) / (1 - core), arrow(inner, outer));
}

void name_boundaries(const Shape& shape, CoarseMesh& mesh) {
  std::vector<std::string> names = {"left", "right", "bottom", "top", "back", "front"};
  names.resize(2 * shape.cell.dim);
  if (shape.kind == Kind::l_shape) {
    names.resize(notch);
    names.emplace_back("notch");
  } else if (shape.kind == Kind::disc)
    names = {"outer"};
  else if (shape.kind == Kind::annulus)
    names = {"inner", "outer"};
  mesh.n_parts = names.size();
  for (unsigned part = 0; part < names.size(); ++part)
    if (!names[part].empty())
      mesh.boundaries.push_back({names[part], part, {part}});
}
} // namespace

double Shape::n_cells() const {
  double count = 0;
  for (const Block& block : blocks_of(*this))
    count += double(block.cells[0]) * double(block.cells[1]) * double(block.cells[2]);
  return count * (cell.is_simplex() ? std::tgamma(cell.dim + 1) : 1);
}

double Shape::n_coarse_cells() const {
  return n_cells() / std::exp2(cell.dim * level_of(*this));
}

BaseMesh generate(const Shape& shape) {
  BaseMesh mesh;
  mesh.coarse.shape = shape.cell;
  mesh.level = level_of(shape);
  fill_from_blocks(mesh, blocks_of(shape));
  name_boundaries(shape, mesh.coarse);
  if (shape.kind == Kind::l_shape)
    for (Point& vertex : mesh.coarse.vertices)
      vertex = stretched(shape, vertex);
  else if (shape.kind != Kind::box)
    mesh.warp = [shape](const Point& point) {
      return stretched(shape, moved({.5, .5, .5}, .5, rounded(shape, point)));
    };
  return mesh;
}

} // namespace fracstep
