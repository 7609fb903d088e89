#include "space/transfer/cargo.h"

#include "base/ranks.h"

namespace fracstep {

Cargo deliver(Cargo cargo, const Forest& forest) {
  if (ranks::count() == 1)
    return cargo;
  const Partition partition(forest);
  std::vector<std::vector<CellId>> cells(ranks::count());
  std::vector<std::vector<double>> values(ranks::count());
  for (std::size_t k = 0; k < cargo.cells.size(); ++k) {
    const auto [first, last] = partition.overlapping(cargo.cells[k]);
    const auto own = cargo.values.begin() + k * cargo.width;
    for (unsigned rank = first; rank <= last; ++rank) {
      cells[rank].push_back(cargo.cells[k]);
      values[rank].insert(values[rank].end(), own, own + cargo.width);
    }
  }
  cargo.cells.clear();
  cargo.values.clear();
  for (const auto& received : ranks::exchange(cells))
    cargo.cells.insert(cargo.cells.end(), received.begin(), received.end());
  for (const auto& received : ranks::exchange(values))
    cargo.values.insert(cargo.values.end(), received.begin(), received.end());
  return cargo;
}

} // namespace fracstep
