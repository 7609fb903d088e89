#include "space/numbering/cell_walk.h"

#include <algorithm>

namespace fracstep {
namespace {
template <typename Visit>
void for_each_bit(unsigned bits, Visit visit) {
  for (; bits != 0; bits &= bits - 1)
    visit(unsigned(std::countr_zero(bits)));
}
} // namespace

Site Site::amid(unsigned corners) {
  Site site{corners};
  for_each_bit(corners, [&](unsigned corner) { site.weights[corner] = 1; });
  return site;
}

Site Site::of_face(const UnitCell& shape, unsigned face) {
  return amid(corners_around(shape, shape.face_centre(face)));
}

unsigned Site::corners_around(const UnitCell& shape, const Point& unit) {
  unsigned corners = 0;
  for (unsigned corner = 0; corner < shape.n_corners(); ++corner) {
    bool is_near = true;
    if (shape.is_simplex())
      is_near = (corner == 0 ? 1 - unit[0] - unit[1] - unit[2] : unit[corner - 1]) > 1e-12;
    else
      for (unsigned axis = 0; axis < shape.dim; ++axis)
        is_near = is_near && std::abs(unit[axis] - (corner >> axis & 1U)) < 1 - 1e-12;
    corners |= unsigned(is_near) << corner;
  }
  return corners;
}

std::vector<Site> node_sites(const Basis& basis) {
  const UnitCell shape{basis.type, basis.dim};
  std::vector<Site> sites;
  for (const Point& node : basis.nodes()) {
    const unsigned index = sites.size();
    Site& site = sites.emplace_back(Site::amid(Site::corners_around(shape, node)));
    for_each_bit(site.corners, [&](unsigned corner) {
      site.weights[corner] = 2; // a node in the middle of an edge is not the children's vertex
      for (unsigned axis = 0, digits = index; axis < basis.dim && !shape.is_simplex(); ++axis) {
        const unsigned step = digits % (basis.degree + 1);
        site.weights[corner] *= (corner >> axis & 1U) != 0 ? step : basis.degree - step;
        digits /= basis.degree + 1;
      }
    });
  }
  return sites;
}

Name CellWalk::Frame::name(const Site& site) const {
  if ((site.corners & (site.corners - 1)) == 0)
    return names[std::countr_zero(site.corners)];
  Name sum;
  for_each_bit(site.corners,
               [&](unsigned corner) { sum.add(site.weights[corner], names[corner]); });
  return sum.scrambled();
}

CellWalk::CellWalk(const BaseMesh& base_mesh, const Basis& element)
    : base(base_mesh), shape(base.coarse.shape), basis(element), nodes(basis.nodes()),
      periodic(base), frames(64 / shape.dim + 1) {
  frames[0].unit = shape.corners();
  for (unsigned corner = 0; corner < shape.n_corners(); ++corner) {
    frames[0].supports[corner] = 1U << corner;
    for (unsigned child = 0; child < 1U << shape.dim; ++child)
      child_corners[child][corner] =
          Site::amid(Site::corners_around(shape, shape.child(child)[corner]));
  }
}

void CellWalk::descend(const Frame& from, unsigned child, Frame& to) const {
  to.id = from.id.child(shape.dim, child);
  for (unsigned corner = 0; corner < shape.n_corners(); ++corner) {
    const Site& site = child_corners[child][corner];
    to.names[corner] = from.name(site);
    unsigned support = 0;
    unsigned count = 0;
    Point sum{};
    for_each_bit(site.corners, [&](unsigned source) {
      support |= from.supports[source];
      sum = moved(sum, 1, from.unit[source]);
      ++count;
    });
    to.supports[corner] = support;
    to.unit[corner] = moved({}, 1. / count, sum);
  }
}

const CellWalk::Frame& CellWalk::visit(const CellId& id) {
  if (frames[0].id != CellId{id.coarse}) {
    frames[0].id = {id.coarse};
    const auto vertices = base.coarse.cell(id.coarse);
    std::ranges::transform(vertices, frames[0].names.begin(), vertex_name);
    may_have_images = std::ranges::any_of(
        vertices, [&](std::uint32_t vertex) { return periodic.concerns(vertex); });
  }
  const unsigned target = id.level(shape.dim);
  level = std::min(level, target);
  while (frames[level].id != id.ancestor(shape.dim, target - level))
    --level;
  for (; level < target; ++level)
    descend(frames[level], id.ancestor(shape.dim, target - level - 1).child_index(shape.dim),
            frames[level + 1]);
  return frames[level];
}

std::optional<CellWalk::Image> CellWalk::image(const Frame& frame, unsigned corners) const {
  if (!may_have_images)
    return {};
  unsigned support = 0;
  for_each_bit(corners, [&](unsigned corner) { support |= frame.supports[corner]; });
  if (unsigned(std::popcount(support)) == shape.n_corners())
    return {};
  const auto coarse_cell = base.coarse.cell(frame.id.coarse);
  std::array<std::uint32_t, 4> own{};
  std::size_t count = 0;
  for_each_bit(support, [&](unsigned corner) { own[count++] = coarse_cell[corner]; });
  auto images = own;
  periodic.replace({images.data(), count});
  if (images == own)
    return {};

  Image result{frames[0], arrow(base.vertex_position(own[0]), base.vertex_position(images[0]))};
  count = 0;
  for_each_bit(support,
               [&](unsigned corner) { result.frame.names[corner] = vertex_name(images[count++]); });
  for (unsigned above = frame.id.level(shape.dim); above-- > 0;)
    descend(Frame(result.frame), frame.id.ancestor(shape.dim, above).child_index(shape.dim),
            result.frame);
  return result;
}

Name CellWalk::common_name(const Frame& frame, const Site& site) const {
  const std::optional<Image> other = image(frame, site.corners);
  return (other ? other->frame : frame).name(site);
}

Point CellWalk::position(const Frame& frame, unsigned node) {
  const auto true_position = [&](const Frame& cell, const Point& unit) {
    return base.position(cell.id.coarse,
                         cell.id.path == 1 ? unit : shape.interpolate(cell.unit, unit));
  };
  if (!base.is_curved() || frame.id.level(shape.dim) <= base.level)
    return true_position(frame, nodes[node]);

  const Frame& ancestor = frames[base.level];
  if (shaped_cell != ancestor.id) {
    shaped_cell = ancestor.id;
    shaped_nodes.clear();
    for (const Point& unit : nodes)
      shaped_nodes.push_back(true_position(ancestor, unit));
  }
  Point unit = nodes[node];
  for (CellId cell = frame.id; cell != ancestor.id; cell = cell.ancestor(shape.dim))
    unit = shape.interpolate(shape.child(cell.child_index(shape.dim)), unit);
  const std::vector<double> weights = basis.tabulate({unit});
  Point sum{};
  for (std::size_t k = 0; k < weights.size(); ++k)
    sum = moved(sum, weights[k], shaped_nodes[k]);
  return sum;
}

} // namespace fracstep
