#include "base/ranks.h"
#include "mesh/forest.h"

#include <mpi.h>
#include <p4est_extended.h>
#include <p4est_ghost.h>
#include <p8est_extended.h>
#include <p8est_ghost.h>

#include <algorithm>

namespace fracstep {
namespace {
// p4est has the same interface twice, under two prefixes.
#define FRACSTEP_P4EST_INTERFACE(prefix, PREFIX)                                                   \
  using Connectivity = prefix##_connectivity_t;                                                    \
  using Trees = prefix##_t;                                                                        \
  using Tree = prefix##_tree_t;                                                                    \
  using Quadrant = prefix##_quadrant_t;                                                            \
  static constexpr unsigned max_level = PREFIX##_QMAXLEVEL;                                        \
  static constexpr unsigned coordinate_bits = PREFIX##_MAXLEVEL;                                   \
  static constexpr auto all_contacts = PREFIX##_CONNECT_FULL;                                      \
  static constexpr auto complete = prefix##_connectivity_complete;                                 \
  static constexpr auto join_faces = prefix##_connectivity_join_faces;                             \
  static constexpr auto destroy_connectivity = prefix##_connectivity_destroy;                      \
  static constexpr auto create = prefix##_new_ext;                                                 \
  static constexpr auto destroy = prefix##_destroy;                                                \
  static constexpr auto refine = prefix##_refine;                                                  \
  static constexpr auto coarsen = prefix##_coarsen;                                                \
  static constexpr auto balance = prefix##_balance;                                                \
  static constexpr auto partition = prefix##_partition;                                            \
  static constexpr auto create_ghosts = prefix##_ghost_new;                                        \
  static constexpr auto destroy_ghosts = prefix##_ghost_destroy

struct Quadtrees {
  static constexpr unsigned dim = 2;
  FRACSTEP_P4EST_INTERFACE(p4est, P4EST);
  static Connectivity* allocate(int vertices, int trees) {
    return p4est_connectivity_new(vertices, trees, 0, 0);
  }
  static std::array<int, 2> place(const Quadrant& cell) { return {cell.x, cell.y}; }
};

struct Octrees {
  static constexpr unsigned dim = 3;
  FRACSTEP_P4EST_INTERFACE(p8est, P8EST);
  static Connectivity* allocate(int vertices, int trees) {
    return p8est_connectivity_new(vertices, trees, 0, 0, 0, 0);
  }
  static std::array<int, 3> place(const Quadrant& cell) { return {cell.x, cell.y, cell.z}; }
};

template <typename Item>
std::span<const Item> items_of(const sc_array_t& array) {
  return {reinterpret_cast<const Item*>(array.array), array.elem_count};
}

/// p4est starts with the equal ranges that any forest has, so it is set up only once it is needed.
template <typename Library>
class P4estForest : public Forest {
public:
  using Forest::Forest;

  unsigned max_level() const override { return Library::max_level; }

  std::vector<CellId> ghosts() override {
    auto* layer = Library::create_ghosts(trees(), Library::all_contacts);
    std::vector<CellId> others;
    for (const Quadrant& cell : items_of<Quadrant>(layer->ghosts))
      others.push_back(id_of(cell.p.piggy3.which_tree, cell));
    Library::destroy_ghosts(layer);
    return others;
  }

  void adapt(const std::vector<std::uint8_t>& levels) override {
    Wishes wishes{cells, levels};
    trees()->user_pointer = &wishes;
    Library::coarsen(trees(), 0, wants_merging, nullptr);
    wishes.next = 0;
    Library::refine(trees(), 1, wants_splitting, nullptr);
    Library::balance(trees(), Library::all_contacts, nullptr);
    trees()->user_pointer = nullptr;
    if (!ranks::any(local_cells() != cells))
      return;
    Library::partition(trees(), 1, nullptr); // siblings stay together
    cells = local_cells();
  }

private:
  using Quadrant = typename Library::Quadrant;
  using Trees = typename Library::Trees;
  static constexpr unsigned dim = Library::dim;

  /// p4est asks about cells in their order.
  struct Wishes {
    const std::vector<CellId>& cells;
    const std::vector<std::uint8_t>& levels;
    std::size_t next = 0;

    /// From the first old cell that overlaps the given one.
    static const std::uint8_t* find(Trees* forest, const CellId& cell) {
      Wishes& self = *static_cast<Wishes*>(forest->user_pointer);
      while (self.cells[self.next] < cell && !self.cells[self.next].contains(cell))
        ++self.next;
      return &self.levels[self.next];
    }
  };

  static int wants_merging(Trees* forest, int tree, Quadrant** siblings) {
    const std::uint8_t* levels = Wishes::find(forest, id_of(tree, *siblings[0]));
    return *std::max_element(levels, levels + (1U << dim)) < siblings[0]->level;
  }

  static int wants_splitting(Trees* forest, int tree, Quadrant* cell) {
    return *Wishes::find(forest, id_of(tree, *cell)) > cell->level;
  }

  static CellId id_of(int tree, const Quadrant& cell) {
    CellId id{std::uint64_t(tree)};
    const auto place = Library::place(cell);
    for (int level = 1; level <= cell.level; ++level) {
      unsigned child = 0;
      for (unsigned axis = 0; axis < dim; ++axis)
        child |= (unsigned(place[axis]) >> (Library::coordinate_bits - level) & 1U) << axis;
      id = id.child(dim, child);
    }
    return id;
  }

  std::vector<CellId> local_cells() const {
    std::vector<CellId> local;
    local.reserve(forest->local_num_quadrants);
    const auto all_trees = items_of<typename Library::Tree>(*forest->trees);
    for (int tree = forest->first_local_tree; tree <= forest->last_local_tree; ++tree)
      for (const Quadrant& cell : items_of<Quadrant>(all_trees[tree].quadrants))
        local.push_back(id_of(tree, cell));
    return local;
  }

  /// The orientation is the corner of the higher-numbered face that meets the other's first.
  void join(const BaseMesh::PeriodicPair& pair) {
    const UnitCell& shape = base.coarse.shape;
    const unsigned face = pair.face % shape.n_faces();
    const unsigned other = pair.partner % shape.n_faces();
    const auto other_cell = base.coarse.cell(pair.partner / shape.n_faces());
    const auto meet = [&](unsigned corner, unsigned other_corner) {
      return pair.images[corner] == other_cell[shape.face_corners(other)[other_corner]];
    };
    int orientation = 0;
    while (face <= other ? !meet(0, orientation) : !meet(orientation, 0))
      ++orientation;
    Library::join_faces(connectivity.get(), pair.face / shape.n_faces(),
                        pair.partner / shape.n_faces(), face, other, orientation);
  }

  Trees* trees() {
    if (forest)
      return forest.get();
    const CoarseMesh& coarse = base.coarse;
    connectivity.reset(Library::allocate(coarse.vertices.size(), coarse.n_cells()));
    double* coordinates = connectivity->vertices;
    for (const Point& vertex : coarse.vertices)
      coordinates = std::ranges::copy(vertex, coordinates).out;
    std::ranges::copy(coarse.cells, connectivity->tree_to_vertex);
    const unsigned n_faces = coarse.shape.n_faces();
    for (std::size_t face = 0; face < coarse.n_cells() * n_faces; ++face) {
      connectivity->tree_to_tree[face] = face / n_faces;
      connectivity->tree_to_face[face] = face % n_faces;
    }
    Library::complete(connectivity.get());
    for (const auto& pair : base.periodic)
      join(pair);
    forest.reset(
        Library::create(MPI_COMM_WORLD, connectivity.get(), 0, base.level, 1, 0, nullptr, nullptr));
    if (std::size_t(forest->local_num_quadrants) != cells.size())
      throw std::logic_error("p4est did not start with equal ranges of cells");
    return forest.get();
  }

  template <typename Object>
  using Owner = std::unique_ptr<Object, void (*)(Object*)>;
  Owner<typename Library::Connectivity> connectivity{nullptr, Library::destroy_connectivity};
  Owner<Trees> forest{nullptr, Library::destroy};
};
} // namespace

std::unique_ptr<Forest> make_p4est_forest(const BaseMesh& base) {
  if (base.coarse.shape.dim == 2)
    return std::make_unique<P4estForest<Quadtrees>>(base);
  return std::make_unique<P4estForest<Octrees>>(base);
}

} // namespace fracstep
