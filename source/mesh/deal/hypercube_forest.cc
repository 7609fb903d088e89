#include "mesh/deal/hypercube_forest.h"

#include "base/ranks.h"
#include "mesh/in_dimension.h"

#include <deal.II/distributed/tria.h>

#include <algorithm>

namespace fracstep {
namespace {
template <int dim>
constexpr UnitCell hypercube = {CellType::hypercube, dim};

/// The place among the corners of a face of the one that has this vertex.
template <int dim>
unsigned corner_at(const TreeCell<dim>& cell, unsigned face, unsigned vertex) {
  const auto corners = hypercube<dim>.face_corners(face);
  return std::ranges::find(corners, vertex, [&](unsigned k) { return cell->vertex_index(k); }) -
         corners.begin();
}

/// Goes down on both sides of a face to the active cells.
template <int dim>
void add_contacts(const Contact<dim>& above, std::vector<Contact<dim>>& contacts) {
  if (above.cell->is_active()) {
    if (above.other->has_children())
      add_contacts(above.reversed(), contacts);
    else if (!above.cell->is_artificial() && !above.other->is_artificial())
      contacts.push_back(above);
    return;
  }
  for (unsigned k = 0; k < 1U << (dim - 1); ++k) {
    Contact<dim> below = above;
    below.cell = above.cell->child(hypercube<dim>.face_corners(above.face)[k]);
    if (above.other->has_children())
      below.other =
          above.other->child(hypercube<dim>.face_corners(above.other_face)[above.corners[k]]);
    add_contacts(below, contacts);
  }
}

/// The cells of whole families of which every member wants a lower level.
std::vector<bool> find_merging(const std::vector<CellId>& cells,
                               const std::vector<std::uint8_t>& levels, unsigned dim) {
  const std::size_t n = 1U << dim;
  std::vector<bool> merges(cells.size());
  for (std::size_t first = 0; first + n <= cells.size(); ++first)
    if (levels[first] < cells[first].level(dim) && cells[first].child_index(dim) == 0 &&
        cells[first + n - 1] == cells[first].ancestor(dim).child(dim, n - 1) &&
        std::ranges::max(std::span(&levels[first], n)) < cells[first].level(dim))
      std::fill_n(merges.begin() + first, n, true);
  return merges;
}
} // namespace

template <int dim>
HypercubeForest<dim>::HypercubeForest(BaseMesh& base_mesh, bool adapts)
    : base(base_mesh), is_adaptive(adapts) {
  held = share_triangulation();
}

template <int dim>
unsigned HypercubeForest<dim>::max_level() const {
  return !is_adaptive ? base.level : dim == 3 ? 18 : 29; // p4est's, before its version 2.8
}

template <int dim>
std::shared_ptr<dealii::Triangulation<dim>> HypercubeForest<dim>::share_triangulation() {
  auto triangulation = shared.lock();
  if (!triangulation) {
    shared = triangulation = triangulate<dim>(base, is_adaptive);
    present = triangulation.get();
    list_cells();
  }
  if (!is_adaptive)
    held.reset();
  return triangulation;
}

template <int dim>
void HypercubeForest<dim>::list_cells() {
  ++generation;
  cells.clear();
  indices.clear();
  for_each_cell<dim>(*present, [&](const TreeCell<dim>& cell, const CellId& id) {
    if (cell->is_active() && cell->is_locally_owned()) {
      cells.push_back(id);
      indices.push_back(cell->index());
    }
  });
}

template <int dim>
std::optional<Contact<dim>> HypercubeForest<dim>::contact(const TreeCell<dim>& cell,
                                                          unsigned face) const {
  if (cell->at_boundary(face) || cell->neighbor(face)->has_children())
    return {};
  Contact<dim> result{cell, cell->neighbor(face), face, 1 - face, {}};
  if constexpr (dim > 1) {
    const TreeCell<dim> whole = result.is_finer() ? cell->parent() : cell;
    result.other_face = whole->neighbor_of_neighbor(face);
    std::ranges::transform(
        hypercube<dim>.face_corners(face), result.corners.begin(), [&](unsigned corner) {
          return corner_at<dim>(result.other, result.other_face, whole->vertex_index(corner));
        });
  }
  return result;
}

template <int dim>
std::vector<Contact<dim>> HypercubeForest<dim>::periodic_contacts() const {
  constexpr unsigned n_faces = 2 * dim;
  if (base.periodic.empty())
    return {};
  const std::vector<TreeCell<dim>> all = roots_of(*present);
  std::vector<Contact<dim>> contacts;
  for (const auto& [face, partner, images] : base.periodic) {
    Contact<dim> roots{
        all[face / n_faces], all[partner / n_faces], face % n_faces, partner % n_faces, {}, true};
    for (unsigned k = 0; k < 1U << (dim - 1); ++k)
      roots.corners[k] = corner_at<dim>(roots.other, roots.other_face, images[k]);
    add_contacts(roots, contacts);
  }
  return contacts;
}

/// Flags that are set this late go to p4est as they are. deal.II's own smoothing of them sees only
/// a rank's part of the mesh, and would make the result depend on the ranks.
template <int dim>
void HypercubeForest<dim>::execute(const std::function<void()>& set_flags) {
  const boost::signals2::scoped_connection connection =
      present->signals.pre_distributed_refinement.connect(set_flags);
  if (dim == 1 || !dynamic_cast<dealii::parallel::distributed::Triangulation<dim>*>(present))
    set_flags();
  present->execute_coarsening_and_refinement();
}

/// What p4est's balance does in more dimensions. Returns whether it has refined.
template <int dim>
bool HypercubeForest<dim>::grade_lines() {
  std::vector<Contact<dim>> contacts = periodic_contacts();
  for (const auto& line : present->active_cell_iterators())
    for (const unsigned face : line->face_indices())
      if (const auto found = contact(line, face))
        contacts.push_back(*found);
  std::erase_if(contacts, [](const Contact<dim>& between) {
    return between.cell->level() <= between.other->level() + 1;
  });
  if (!contacts.empty())
    execute([&] {
      for (const Contact<dim>& between : contacts)
        between.other->set_refine_flag();
    });
  return !contacts.empty();
}

/// A new partition costs as much as several steps, so the shares may be somewhat uneven. But a
/// family that lies on two ranks could not merge.
template <int dim>
bool HypercubeForest<dim>::is_badly_shared() const {
  constexpr double most_above_even = 1.1;
  bool splits_family = !cells.empty() && cells[0].level(dim) > 0 && cells[0].child_index(dim) > 0;
  for (unsigned child = 0; splits_family && child < 1U << dim; ++child)
    splits_family = cell(0)->parent()->child(child)->is_active();
  const double even = static_cast<double>(present->n_global_active_cells()) / ranks::count();
  return ranks::any(splits_family || cells.size() > most_above_even * even);
}

template <int dim>
bool HypercubeForest<dim>::adapt(const std::vector<std::uint8_t>& levels) {
  // Every rank has all lines, and must flag them all.
  const std::vector<CellId> old = dim == 1 ? ranks::gather(cells) : cells;
  const std::vector<std::uint8_t> wishes = dim == 1 ? ranks::gather(levels) : levels;
  const std::vector<CellId> old_owned = cells;
  bool is_touched = false;
  for (std::vector<bool> merges = find_merging(old, wishes, dim);; merges.clear()) {
    std::vector<CellId> ids;
    std::vector<TreeCell<dim>> active;
    for_each_cell<dim>(*present, [&](const TreeCell<dim>& cell, const CellId& id) {
      if (cell->is_active() && (dim == 1 || cell->is_locally_owned())) {
        ids.push_back(id);
        active.push_back(cell);
      }
    });
    const std::vector<std::uint32_t> origins = first_overlaps(ids, old);
    std::vector<TreeCell<dim>> to_split, to_merge;
    for (std::size_t k = 0; k < active.size(); ++k)
      if (wishes[origins[k]] > active[k]->level())
        to_split.push_back(active[k]);
      else if (!merges.empty() && merges[k])
        to_merge.push_back(active[k]);
    if (!ranks::any(!to_split.empty() || !to_merge.empty()))
      break;
    is_touched = true;
    execute([&] {
      for (const TreeCell<dim>& cell : to_split)
        cell->set_refine_flag();
      for (const TreeCell<dim>& cell : to_merge)
        cell->set_coarsen_flag();
    });
  }
  while (dim == 1 && grade_lines()) {
  }
  if (!is_touched)
    return false;
  list_cells();
  if constexpr (dim > 1)
    if (ranks::count() > 1 && ranks::any(cells != old_owned) && is_badly_shared()) {
      dynamic_cast<dealii::parallel::distributed::Triangulation<dim>&>(*present).repartition();
      list_cells();
    }
  return true;
}

template class HypercubeForest<1>;
template class HypercubeForest<2>;
template class HypercubeForest<3>;

std::unique_ptr<Forest> make_hypercube_forest(BaseMesh& base, bool adapts) {
  return in_dimension(base.coarse.shape.dim, [&]<int dim>() -> std::unique_ptr<Forest> {
    return std::make_unique<HypercubeForest<dim>>(base, adapts);
  });
}

} // namespace fracstep
