#include "mesh/deal/triangulation.h"

#include "base/ranks.h"
#include "mesh/deal/coarse_chart.h"
#include "mesh/rearrangement.h"

#include <deal.II/distributed/shared_tria.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/grid/grid_tools.h>

#include <algorithm>

namespace fracstep {
namespace {
/// With so many cells on each rank, uniform refinement keeps their shares even.
constexpr std::size_t cells_for_even_shares = 4096;

template <int dim>
std::shared_ptr<dealii::Triangulation<dim>> empty_triangulation(bool is_plain) {
  using Distributed = dealii::parallel::distributed::Triangulation<dim>;
  if (is_plain)
    return std::make_shared<dealii::Triangulation<dim>>();
  if constexpr (dim == 1)
    return shared_triangulation<dim>();
  else
    return std::make_shared<Distributed>(MPI_COMM_WORLD, Distributed::none,
                                         Distributed::no_automatic_repartitioning);
}

/// In their first order, so that deal.II arranges them in the same way each time.
template <int dim>
std::vector<dealii::CellData<dim>> coarse_cells(const BaseMesh& base) {
  const CoarseMesh& coarse = base.coarse;
  std::vector<dealii::CellData<dim>> cells(coarse.n_cells(),
                                           dealii::CellData<dim>(coarse.shape.n_corners()));
  for (std::size_t index = 0; index < cells.size(); ++index) {
    auto& cell = cells[base.sources.empty() ? index : base.sources[index].cell];
    std::ranges::copy(coarse.cell(index), cell.vertices.begin());
    cell.material_id = coarse.materials.empty() ? 0 : coarse.materials[index];
  }
  return cells;
}

template <int dim>
std::vector<dealii::Point<dim>> coarse_vertices(const BaseMesh& base) {
  std::vector<dealii::Point<dim>> vertices(base.coarse.vertices.size());
  std::ranges::transform(base.coarse.vertices, vertices.begin(), to_deal<dim>);
  return vertices;
}

/// Then all cells agree on the direction of each edge, as those of a generated box do.
bool edges_ascend(const CoarseMesh& mesh) {
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
    for (unsigned corner = 0; corner < mesh.shape.n_corners(); ++corner)
      for (unsigned axis = 0; axis < mesh.shape.dim; ++axis)
        if (mesh.cell(cell)[corner | 1U << axis] < mesh.cell(cell)[corner])
          return false;
  return true;
}

template <int dim>
std::vector<BaseMesh::Source> sources_of(const dealii::Triangulation<dim>& triangulation,
                                         const CoarseMesh& mesh) {
  std::vector<BaseMesh::Source> sources(mesh.n_cells());
  for (const auto& cell : triangulation.cell_iterators_on_level(0)) {
    BaseMesh::Source& source = sources[cell->id().get_coarse_cell_id()];
    source.cell = cell->index();
    const auto vertices = mesh.cell(source.cell);
    for (const unsigned corner : cell->vertex_indices())
      source.corners[corner] =
          std::ranges::find(vertices, cell->vertex_index(corner)) - vertices.begin();
  }
  return sources;
}

/// Its form changed in deal.II 9.6.
template <typename Pair>
void find_orientation(Pair& pair) {
  const auto first = pair.cell[0]->face(pair.face_idx[0]);
  const auto second = pair.cell[1]->face(pair.face_idx[1]);
#if DEAL_II_VERSION_GTE(9, 6, 0)
  pair.orientation = dealii::GridTools::orthogonal_equality(first, second, 0).value();
#else
  dealii::GridTools::orthogonal_equality(pair.orientation, first, second, 0);
#endif
}

template <int dim>
void join_periodic_faces(dealii::Triangulation<dim>& triangulation, const BaseMesh& base) {
  const UnitCell& shape = base.coarse.shape;
  const unsigned n_faces = shape.n_faces();
  const std::vector<TreeCell<dim>> roots = roots_of(triangulation);
  std::vector<dealii::GridTools::PeriodicFacePair<TreeCell<dim>>> pairs;
  for (const auto& [face, partner, images] : base.periodic) {
    auto& pair = pairs.emplace_back();
    pair.cell[0] = roots[face / n_faces];
    pair.cell[1] = roots[partner / n_faces];
    pair.face_idx[0] = face % n_faces;
    pair.face_idx[1] = partner % n_faces;
    // deal.II matches vertices to within 1e-10, which a mesh file need not meet. So for a moment
    // each lies where its image does.
    const auto corners = shape.face_corners(pair.face_idx[0]);
    const auto other = base.coarse.cell(partner / n_faces);
    std::vector<std::pair<dealii::Point<dim>*, dealii::Point<dim>>> places;
    for (unsigned k = 0; k < corners.size(); ++k)
      for (dealii::Point<dim>* vertex :
           {&pair.cell[0]->vertex(corners[k]),
            &pair.cell[1]->vertex(std::ranges::find(other, images[k]) - other.begin())})
        places.emplace_back(vertex, std::exchange(*vertex, to_deal<dim>({0, double(k), 0})));
    find_orientation(pair);
    for (; !places.empty(); places.pop_back())
      *places.back().first = places.back().second;
  }
  triangulation.add_periodicity(pairs);
}

template <int dim>
void refine_to_base(dealii::Triangulation<dim>& triangulation, unsigned level) {
  using Distributed = dealii::parallel::distributed::Triangulation<dim>;
  for (unsigned round = 0; round < level; ++round) {
    const bool is_even =
        triangulation.n_global_active_cells() >= cells_for_even_shares * ranks::count();
    triangulation.refine_global(1);
    if constexpr (dim > 1)
      if (!is_even && ranks::count() > 1)
        dynamic_cast<Distributed&>(triangulation).repartition();
  }
}

/// The base mesh is refined flat and then bent, which spares the manifolds their inverses.
template <int dim>
void bend(dealii::Triangulation<dim>& triangulation, const BaseMesh& base) {
  std::vector<bool> is_placed(triangulation.n_vertices());
  for_each_cell<dim>(triangulation, [&](const TreeCell<dim>& cell, const CellId& id) {
    cell->set_all_manifold_ids(id.coarse);
    const Corners unit = base.corners_in_coarse(id);
    for (const unsigned corner : cell->vertex_indices())
      if (!is_placed[cell->vertex_index(corner)]) {
        is_placed[cell->vertex_index(corner)] = true;
        cell->vertex(corner) = to_deal<dim>(base.position(id.coarse, unit[corner]));
      }
  });
  for (std::size_t coarse = 0; coarse < base.coarse.n_cells(); ++coarse)
    triangulation.set_manifold(coarse, CoarseChart<dim>(base, coarse));
}

template <typename Face>
void label_with_children(const Face& face, unsigned part) {
  face->set_boundary_id(part);
  if constexpr (Face::AccessorType::dimension > 1)
    for (unsigned child = 0; child < face->n_children(); ++child)
      label_with_children(face->child(child), part);
}
} // namespace

template <int dim>
std::shared_ptr<dealii::Triangulation<dim>> shared_triangulation() {
  using Shared = dealii::parallel::shared::Triangulation<dim>;
  auto triangulation = std::make_shared<Shared>(MPI_COMM_WORLD, Shared::none, false,
                                                Shared::partition_custom_signal);
  const auto share_out = [&all = *triangulation] {
    const std::uint64_t total = all.n_active_cells();
    const unsigned n_ranks = ranks::count();
    std::uint64_t n_given = 0;
    for_each_cell<dim>(all, [&](const TreeCell<dim>& cell, const CellId&) {
      if (cell->is_active())
        cell->set_subdomain_id((++n_given * n_ranks - 1) / total);
    });
  };
  triangulation->signals.create.connect(share_out);
  triangulation->signals.post_refinement.connect(share_out);
  return triangulation;
}

template <int dim>
std::shared_ptr<dealii::Triangulation<dim>> triangulate(BaseMesh& base, bool adapts) {
  // Without p4est it takes a third of the time, and comes to the same cells. But it does not grade
  // them across a periodic boundary.
  const bool is_plain = ranks::count() == 1 && (!adapts || base.periodic.empty());
  auto triangulation = empty_triangulation<dim>(is_plain);
  std::vector<dealii::CellData<dim>> cells = coarse_cells<dim>(base);
  const bool is_first = base.sources.empty();
  if (is_first && !edges_ascend(base.coarse))
    dealii::GridTools::consistently_order_cells(cells);
  triangulation->create_triangulation(coarse_vertices<dim>(base), std::exchange(cells, {}), {});
  if (is_first)
    rearrange(base, sources_of(*triangulation, base.coarse));
  if (!base.periodic.empty())
    join_periodic_faces(*triangulation, base);
  refine_to_base(*triangulation, base.level);
  if (dim > 1 && adapts && is_plain)
    triangulation->set_mesh_smoothing(triangulation->limit_level_difference_at_vertices);
  if (base.is_curved())
    bend(*triangulation, base);
  return triangulation;
}

template <int dim>
void label_boundary(dealii::Triangulation<dim>& triangulation, const BaseMesh& base) {
  const std::vector<TreeCell<dim>> roots = roots_of(triangulation);
  const unsigned n_faces = base.coarse.shape.n_faces();
  for (const BaseMesh::PeriodicPair& pair : base.periodic)
    for (const std::uint32_t face : {pair.face, pair.partner})
      label_with_children(roots[face / n_faces]->face(face % n_faces), base.coarse.n_parts);
  for (const auto& [id, face, part] : base.boundary) {
    TreeCell<dim> cell = roots[id.coarse];
    for (unsigned above = base.level; above-- > 0 && cell->has_children();)
      cell = cell->child(id.ancestor(dim, above).child_index(dim));
    if (unsigned(cell->level()) == base.level)
      label_with_children(cell->face(face), part);
  }
}

template std::shared_ptr<dealii::Triangulation<1>> triangulate(BaseMesh&, bool);
template std::shared_ptr<dealii::Triangulation<2>> triangulate(BaseMesh&, bool);
template std::shared_ptr<dealii::Triangulation<3>> triangulate(BaseMesh&, bool);
template std::shared_ptr<dealii::Triangulation<2>> shared_triangulation();
template std::shared_ptr<dealii::Triangulation<3>> shared_triangulation();
template void label_boundary(dealii::Triangulation<1>&, const BaseMesh&);
template void label_boundary(dealii::Triangulation<2>&, const BaseMesh&);
template void label_boundary(dealii::Triangulation<3>&, const BaseMesh&);

} // namespace fracstep
