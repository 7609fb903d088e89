#pragma once

#include "mesh/deal/hypercube_forest.h"
#include "space/reference_cell.h"

#include <map>

namespace fracstep {

/// Where the face of a contact lies in the other cell's unit cell. Equal ones are listed once.
template <int dim>
class Traces {
public:
  std::vector<ReferenceFace> all;

  std::uint32_t index_of(const Contact<dim>& contact) {
    constexpr UnitCell shape{CellType::hypercube, dim};
    constexpr unsigned whole = 1U << dim;
    const unsigned child = contact.is_finer() && dim > 1 ? child_number<dim>(contact.cell) : whole;
    const auto [entry, is_new] =
        known.try_emplace({contact.face, contact.other_face, child, contact.corners}, all.size());
    if (!is_new)
      return entry->second;

    const Corners unit = shape.corners();
    const auto corners = shape.face_corners(contact.face);
    Corners images{}; // only those of the face have weight there
    for (unsigned k = 0; k < corners.size(); ++k)
      images[corners[k]] = unit[shape.face_corners(contact.other_face)[contact.corners[k]]];
    const Corners own = child == whole ? unit : shape.child(child);
    ReferenceFace& trace = all.emplace_back(reference_faces(shape.type, dim)[contact.other_face]);
    trace.origin = shape.interpolate(images, own[corners[0]]);
    for (unsigned edge = 0; edge + 1 < dim; ++edge)
      trace.edges[edge] = arrow(trace.origin, shape.interpolate(images, own[corners[edge + 1]]));
    return entry->second;
  }

private:
  std::map<std::tuple<unsigned, unsigned, unsigned, std::array<unsigned, 4>>, std::uint32_t> known;
};

} // namespace fracstep
