// deal.II's objects on simplices, made from our arrays for a scheme that asks for them.
#include "base/ranks.h"
#include "space/assembly/patch.h"
#include "space/deal/objects.h"

#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/fe/mapping_fe_field.h>
#include <deal.II/lac/vector.h>

#include <algorithm>

namespace fracstep {
namespace {
/// A node of a cell.
struct Node {
  Point position;
  std::uint64_t unknown; ///< its global number
  bool is_image;         ///< of that unknown, across a periodic boundary
};

/// The whole mesh, with the cells in the order of the forest.
struct WholeMesh {
  explicit WholeMesh(const Discretisation& space)
      : n(space.basis.size()), n_unknowns(space.rank_start.back()), nodes(space.n_owned_cells * n),
        materials(space.n_owned_cells) {
    const std::uint64_t first = space.rank_start[ranks::index()];
    for (std::size_t k = 0; k < nodes.size(); ++k) {
      const std::uint32_t node = space.cell_nodes[k];
      for_each_unknown(space, node, [&](std::uint32_t unknown, double) {
        nodes[space.cell_index[k / n] * n + k % n] = {
            space.node_positions[node],
            unknown < space.n_owned ? first + unknown : space.ghosts[unknown - space.n_owned],
            unknown != node};
      });
    }
    for (std::size_t cell = 0; cell < materials.size() && !space.cell_material.empty(); ++cell)
      materials[space.cell_index[cell]] = space.cell_material[cell];
    nodes = ranks::gather(nodes);
    materials = ranks::gather(materials);
  }

  std::size_t n, n_unknowns;
  std::vector<Node> nodes; ///< [cell][function]
  std::vector<std::uint32_t> materials;
};

/// Of a continuous element.
template <int dim>
std::shared_ptr<dealii::Triangulation<dim>> triangulation_of(const WholeMesh& whole,
                                                             const BaseMesh& base) {
  std::vector<std::vector<unsigned>> vertices_of(whole.n_unknowns); // several if it has images
  std::vector<dealii::Point<dim>> vertices;
  std::vector<dealii::CellData<dim>> cells(whole.materials.size(), dealii::CellData<dim>(dim + 1));
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    cells[cell].material_id = whole.materials[cell];
    const Node* const corners = &whole.nodes[cell * whole.n];
    const double round_off = 1e-4 * distance_between(corners[0].position, corners[1].position);
    for (unsigned corner = 0; corner <= dim; ++corner) {
      const dealii::Point<dim> position = to_deal<dim>(corners[corner].position);
      std::vector<unsigned>& known = vertices_of[corners[corner].unknown];
      auto vertex = std::ranges::find_if(
          known, [&](unsigned other) { return position.distance(vertices[other]) <= round_off; });
      if (vertex == known.end()) {
        vertex = known.insert(vertex, vertices.size());
        vertices.push_back(position);
      }
      cells[cell].vertices[corner] = *vertex;
    }
  }
  auto triangulation = shared_triangulation<dim>();
  triangulation->create_triangulation(vertices, cells, {});
  for (const auto& face : triangulation->active_face_iterators())
    if (face->at_boundary())
      face->set_boundary_id(base.coarse.n_parts);
  const unsigned bits = base.level * dim;
  for (const auto& [id, face, part] : base.boundary)
    TreeCell<dim>(triangulation.get(), 0, int(id.coarse << bits | (id.path ^ 1ULL << bits)))
        ->face(face)
        ->set_boundary_id(part);
  return triangulation;
}

template <int dim>
class SimplexObjects : public DealObjects<dim> {
public:
  SimplexObjects(std::shared_ptr<dealii::Triangulation<dim>> cells, const Discretisation& space,
                 const WholeMesh& whole)
      : DealObjects<dim>(std::move(cells), space.basis, space.discontinuous),
        first_cell(space.n_global_cells * ranks::index() / ranks::count()) {
    this->distribute_dofs();
    tie_images(whole);
    this->constraints.close();
    if (space.geometry.degree == 1 || space.discontinuous)
      this->mapping = std::make_unique<dealii::MappingFE<dim>>(dealii::FE_SimplexP<dim>(1));
    else
      bend(whole);
  }

  ~SimplexObjects() override { this->mapping.reset(); }

  TreeCell<dim> owned_cell(std::size_t index) const override { return cell_at(first_cell + index); }

private:
  TreeCell<dim> cell_at(std::uint64_t index) const {
    return {this->triangulation.get(), 0, int(index)};
  }

  void tie_images(const WholeMesh& whole) {
    std::vector<Dof> dof_of_unknown(whole.n_unknowns);
    for (const bool are_images : {false, true})
      for (std::size_t cell = 0; cell < whole.materials.size(); ++cell) {
        const Node* node = &whole.nodes[cell * whole.n];
        for (const Dof dof : this->dofs_on(cell_at(cell))) {
          if (!node->is_image) {
            dof_of_unknown[node->unknown] = dof;
          } else if (are_images && !this->constraints.is_constrained(dof)) {
            this->constraints.add_line(dof);
            this->constraints.add_entry(dof, dof_of_unknown[node->unknown], 1);
          }
          ++node;
        }
      }
  }

  void bend(const WholeMesh& whole) {
    const dealii::FESystem<dim> vectors(*this->element, dim);
    shape_dofs.reinit(*this->triangulation);
    shape_dofs.distribute_dofs(vectors);
    shape.reinit(shape_dofs.n_dofs());
    std::vector<Dof> dofs_of_cell(vectors.n_dofs_per_cell());
    for (const auto& cell : shape_dofs.active_cell_iterators()) {
      cell->get_dof_indices(dofs_of_cell);
      for (unsigned k = 0; k < dofs_of_cell.size(); ++k) {
        const auto [axis, node] = vectors.system_to_component_index(k);
        shape[dofs_of_cell[k]] = whole.nodes[cell->index() * whole.n + node].position[axis];
      }
    }
    this->mapping = std::make_unique<dealii::MappingFEField<dim>>(shape_dofs, shape);
  }

  std::uint64_t first_cell;
  dealii::DoFHandler<dim> shape_dofs;
  dealii::Vector<double> shape;
};
} // namespace

template <int dim>
std::shared_ptr<DealObjects<dim>> make_simplex_objects(const Mesh& mesh,
                                                       const Discretisation& space) {
  const WholeMesh whole(space);
  return std::make_shared<SimplexObjects<dim>>(
      mesh.kept_objects.empty()
          ? triangulation_of<dim>(whole, mesh.base())
          : std::static_pointer_cast<DealObjects<dim>>(mesh.kept_objects.begin()->second)
                ->triangulation,
      space, whole);
}

template std::shared_ptr<DealObjects<2>> make_simplex_objects(const Mesh&, const Discretisation&);
template std::shared_ptr<DealObjects<3>> make_simplex_objects(const Mesh&, const Discretisation&);

} // namespace fracstep
