#include "space/simplex/cell_walk.h"

#include <algorithm>

namespace fracstep {
namespace {
template <typename Visit>
void for_each_bit(unsigned bits, Visit visit) {
  for (; bits != 0; bits &= bits - 1)
    visit(unsigned(std::countr_zero(bits)));
}
} // namespace

Site Site::around(const UnitCell& shape, const Point& unit) {
  Site site;
  for (unsigned corner = 0; corner < shape.n_corners(); ++corner)
    if ((corner == 0 ? 1 - unit[0] - unit[1] - unit[2] : unit[corner - 1]) > 1e-12)
      site.corners |= 1U << corner;
  return site;
}

Name CellWalk::Frame::name(const Site& site) const {
  if (std::has_single_bit(site.corners))
    return names[std::countr_zero(site.corners)];
  Name sum;
  for_each_bit(site.corners,
               [&](unsigned corner) { sum.add(site.is_node ? 2 : 1, names[corner]); });
  return sum.scrambled();
}

CellWalk::CellWalk(const BaseMesh& base_mesh)
    : base(base_mesh), shape(base.coarse.shape), periodic(base), frames(64 / shape.dim + 1) {
  frames[0].supports = {1, 2, 4, 8};
  for (unsigned child = 0; child < child_corners.size(); ++child)
    for (unsigned corner = 0; corner < child_corners[child].size(); ++corner)
      child_corners[child][corner] = Site::around(shape, shape.child(child)[corner]);
}

void CellWalk::descend(const Frame& from, unsigned child, Frame& to) const {
  to.id = from.id.child(shape.dim, child);
  for (unsigned corner = 0; corner < shape.n_corners(); ++corner) {
    const Site& site = child_corners[child][corner];
    to.names[corner] = from.name(site);
    to.supports[corner] = 0;
    for_each_bit(site.corners,
                 [&](unsigned source) { to.supports[corner] |= from.supports[source]; });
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

std::optional<CellWalk::Image> CellWalk::image(const Frame& frame, const Site& site) const {
  if (!may_have_images)
    return {};
  unsigned support = 0;
  for_each_bit(site.corners, [&](unsigned corner) { support |= frame.supports[corner]; });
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
  const std::optional<Image> other = image(frame, site);
  return (other ? other->frame : frame).name(site);
}

} // namespace fracstep
