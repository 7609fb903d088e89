#include "base/ranks.h"
#include "mesh/forest.h"

#include <algorithm>

namespace fracstep {
namespace {
class SimplexForest : public Forest {
public:
  explicit SimplexForest(const BaseMesh& base_mesh) : base(base_mesh) {
    const unsigned bits = base.level * dim;
    const std::uint64_t total = base.coarse.n_cells() << bits;
    const std::uint64_t first = total * ranks::index() / ranks::count();
    const std::uint64_t end = total * (ranks::index() + 1) / ranks::count();
    const std::uint64_t lead = 1ULL << bits;
    cells.reserve(end - first);
    for (std::uint64_t index = first; index < end; ++index)
      cells.push_back({index >> bits, lead | (index & (lead - 1))});
  }

  unsigned max_level() const override { return dim == 3 ? 0 : 29; }

  bool adapt(const std::vector<std::uint8_t>& levels) override {
    if (opposite.empty())
      find_coarse_neighbours();
    Splits splits = wanted_splits(ranks::gather(cells), ranks::gather(levels));
    grade(splits);

    std::vector<CellId> all;
    all.reserve(cells.size() * ranks::count() * 5 / 4);
    std::vector<std::size_t> next(splits.size());
    const auto descend = [&](const auto& self, const CellId& cell, unsigned level) -> void {
      if (level >= base.level) {
        if (next[level] == splits[level].size() || splits[level][next[level]] != cell)
          return all.push_back(cell);
        ++next[level];
      }
      for (unsigned child = 0; child < 1U << dim; ++child)
        self(self, cell.child(dim, child), level + 1);
    };
    for (std::size_t coarse = 0; coarse < base.coarse.n_cells(); ++coarse)
      descend(descend, {coarse}, 0);
    cells.assign(all.begin() + all.size() * ranks::index() / ranks::count(),
                 all.begin() + all.size() * (ranks::index() + 1) / ranks::count());
    return false;
  }

private:
  /// By level: the cells that have children.
  using Splits = std::vector<std::vector<CellId>>;

  struct Side {
    CellId cell;
    unsigned face;
  };

  void find_coarse_neighbours() {
    opposite = match_faces(base.coarse);
    for (const auto& pair : base.periodic) {
      opposite[pair.face] = pair.partner;
      opposite[pair.partner] = pair.face;
    }
  }

  /// The neighbour on the same level, whether or not it exists yet.
  std::optional<Side> across(const CellId& cell, unsigned face) const {
    if (cell.path == 1) {
      const std::uint32_t other = opposite[cell.coarse * n_faces + face];
      return other == no_face ? std::optional<Side>() : Side{{other / n_faces}, other % n_faces};
    }
    const CellId parent = cell.ancestor(dim);
    const unsigned child = cell.child_index(dim);
    const unsigned facing_corner = (face + 2) % 3;
    if (child == 3 || child == facing_corner)
      return Side{parent.child(dim, child == 3 ? facing_corner : 3), face};
    std::optional<Side> side = across(parent, face);
    if (side) // right-handed triangles run through their common edge in opposite directions
      side->cell = side->cell.child(dim, child == face ? (side->face + 1) % 3 : side->face);
    return side;
  }

  Splits wanted_splits(const std::vector<CellId>& all,
                       const std::vector<std::uint8_t>& levels) const {
    Splits splits(max_level() + 1);
    const auto add = [&](const CellId& cell, unsigned level) {
      if (splits[level].empty() || splits[level].back() != cell)
        splits[level].push_back(cell);
    };
    for (std::size_t k = 0; k < all.size(); ++k) {
      const unsigned level = all[k].level(dim);
      const unsigned kept = levels[k] < level ? 2 : 1;
      if (levels[k] > level) { // grading adds the generations between
        const unsigned bits = (levels[k] - 1 - level) * dim;
        for (std::uint64_t way = 0; way < 1ULL << bits; ++way)
          add({all[k].coarse, all[k].path << bits | way}, levels[k] - 1);
      } else if (level >= base.level + kept)
        add(all[k].ancestor(dim, kept), level - kept);
    }
    return splits;
  }

  /// A cell may have children only if its parent and all its parent's neighbours have.
  void grade(Splits& splits) const {
    for (unsigned level = splits.size(); level-- > base.level;) {
      std::vector<CellId>& here = splits[level];
      std::ranges::sort(here, {}, [](const CellId& id) { return std::pair(id.coarse, id.path); });
      here.erase(std::unique(here.begin(), here.end()), here.end());
      for (std::size_t k = 0; k < here.size() && level > base.level; ++k) {
        const CellId parent = here[k].ancestor(dim);
        if (k > 0 && parent.contains(here[k - 1]))
          continue;
        splits[level - 1].push_back(parent);
        for (unsigned face = 0; face < n_faces; ++face)
          if (const auto side = across(parent, face))
            splits[level - 1].push_back(side->cell);
      }
    }
  }

  const BaseMesh& base;
  unsigned dim = base.coarse.shape.dim;
  unsigned n_faces = base.coarse.shape.n_faces();
  std::vector<std::uint32_t> opposite;
};
} // namespace

std::unique_ptr<Forest> make_simplex_forest(const BaseMesh& base) {
  return std::make_unique<SimplexForest>(base);
}

} // namespace fracstep
