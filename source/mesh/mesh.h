#pragma once

#include "mesh/coarse_mesh.h"
#include "mesh/memory_check.h"
#include "problem/problem.h"

#include <fracstep/mesh/uniform_grid.h>

namespace fracstep {

/// What the scheme and the element want where the Mesh section says auto.
struct MeshWishes {
  CellType cell_type = CellType::simplex;
  Expression diagonal_slope = 0; ///< see PublishedElement
  bool adaptive = false;
  MemoryNeeds on_simplices = {}, on_hypercubes = {};
  bool has_flow = false;
};

struct BaseMesh;
class Forest;

/// The mesh, spread over the ranks.
class Mesh {
public:
  /// Collective.
  Mesh(BaseMesh base_mesh, bool adapts);
  ~Mesh();

  unsigned dim = 0;
  CellType cell_type = CellType::simplex;
  std::optional<UniformGrid> grid;

  unsigned n_parts = 0;
  std::vector<NamedSet> boundaries; ///< cover all parts; untagged faces are "others"
  std::vector<NamedSet> regions;

  /// The condition on each part: Neumann 0 where no section names it. A species' own sections come
  /// first, then boundaries that a Where selects. Throws on an unknown name and on a face that two
  /// sections of equal standing claim.
  std::vector<BoundaryCondition> conditions(const Equation& equation) const;
  /// The same as indices into the sections. A Where among `naming` makes a name count as selected.
  std::vector<std::optional<std::size_t>>
  sections_by_part(const std::vector<Equation::Boundary>& sections,
                   const std::vector<Equation::Boundary>& naming) const;

  /// The materials of a region that has no `where`. Throws on an unknown name.
  std::vector<unsigned> materials(const Region& region) const;

  BaseMesh& base() const { return *base_cells; }
  Forest& forest() const { return *active_cells; }

  /// deal.II's objects by degree and discontinuity, once a scheme or a flow model has asked for
  /// them. They then last from mesh to mesh.
  std::map<std::pair<unsigned, bool>, std::shared_ptr<void>> kept_objects;

private:
  std::unique_ptr<BaseMesh> base_cells;
  std::unique_ptr<Forest> active_cells;
};

SectionDeclaration mesh_section();

/// The key Dimension, or the dimension of the mesh file. Collective.
unsigned read_dimension(const Section& top);

/// Generates or reads the mesh unless the scheme has its own cells, names the faces that a `Where`
/// selects, and joins periodic boundaries. Collective.
std::unique_ptr<Mesh> make_mesh(const Section& section, const Problem& problem,
                                const MeshWishes& wishes, std::optional<CoarseMesh> own_cells = {});

} // namespace fracstep
