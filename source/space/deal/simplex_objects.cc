// deal.II's objects on simplices, made from our arrays for a scheme that asks for them.
#include "base/ranks.h"
#include "space/deal/objects.h"
#include "space/discretisation.h"

#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/fe/mapping_fe_field.h>
#include <deal.II/lac/vector.h>

#include <limits>

namespace fracstep {
namespace {
/// The whole mesh, with the cells in the order of the forest and the nodes by global number.
struct WholeMesh {
  explicit WholeMesh(const Discretisation& space) : n(space.basis.size()) {
    const auto owned = std::span(space.node_positions).first(space.n_owned);
    positions = ranks::gather(std::vector(owned.begin(), owned.end()));
    cell_nodes.resize(space.cell_nodes.size());
    materials.resize(space.n_owned_cells);
    const std::uint64_t first = space.rank_start[ranks::index()];
    for (std::size_t k = 0; k < cell_nodes.size(); ++k) {
      const std::uint32_t node = space.cell_nodes[k];
      cell_nodes[space.cell_index[k / n] * n + k % n] =
          node < space.n_owned ? first + node : space.ghosts[node - space.n_owned];
    }
    for (std::size_t cell = 0; cell < space.cell_material.size(); ++cell)
      materials[space.cell_index[cell]] = space.cell_material[cell];
    cell_nodes = ranks::gather(cell_nodes);
    materials = ranks::gather(materials);
  }

  std::size_t n;
  std::vector<Point> positions;
  std::vector<std::uint64_t> cell_nodes;
  std::vector<std::uint32_t> materials;
};

template <int dim>
std::shared_ptr<dealii::Triangulation<dim>> triangulation_of(const WholeMesh& whole) {
  constexpr unsigned unused = std::numeric_limits<unsigned>::max();
  std::vector<unsigned> vertex_of(whole.positions.size(), unused);
  std::vector<dealii::Point<dim>> vertices;
  std::vector<dealii::CellData<dim>> cells(whole.materials.size(), dealii::CellData<dim>(dim + 1));
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    cells[cell].material_id = whole.materials[cell];
    for (unsigned corner = 0; corner <= dim; ++corner) {
      const std::uint64_t node = whole.cell_nodes[cell * whole.n + corner];
      if (vertex_of[node] == unused) {
        vertex_of[node] = vertices.size();
        vertices.push_back(to_deal<dim>(whole.positions[node]));
      }
      cells[cell].vertices[corner] = vertex_of[node];
    }
  }
  auto triangulation = shared_triangulation<dim>();
  triangulation->create_triangulation(vertices, cells, {});
  return triangulation;
}

template <int dim>
class SimplexObjects : public DealObjects<dim> {
public:
  SimplexObjects(const Mesh& mesh, const Discretisation& space, const WholeMesh& whole)
      : DealObjects<dim>(triangulation_of<dim>(whole), space.basis, false),
        first_cell(space.n_global_cells * ranks::index() / ranks::count()) {
    const BaseMesh& base = mesh.base();
    for (const auto& [id, face, part] : base.boundary) {
      const unsigned bits = base.level * dim;
      cell_at(id.coarse << bits | (id.path ^ 1ULL << bits))->face(face)->set_boundary_id(part);
    }
    this->distribute_dofs();
    this->constraints.close();
    if (space.geometry.degree == 1)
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
        shape[dofs_of_cell[k]] =
            whole.positions[whole.cell_nodes[cell->index() * whole.n + node]][axis];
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
  return std::make_shared<SimplexObjects<dim>>(mesh, space, WholeMesh(space));
}

template std::shared_ptr<DealObjects<2>> make_simplex_objects(const Mesh&, const Discretisation&);
template std::shared_ptr<DealObjects<3>> make_simplex_objects(const Mesh&, const Discretisation&);

} // namespace fracstep
