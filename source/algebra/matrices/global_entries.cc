#include "algebra/matrices/global_entries.h"

#include "algebra/storage.h"
#include "base/ranks.h"

#include <fracstep/input/error.h>

#include <cmath>

namespace fracstep {

Operator from_global_entries(const std::shared_ptr<const Pattern>& pattern,
                             const std::vector<GlobalEntry>& entries) {
  const Layout& layout = *pattern->layout;
  bool fits = true;
  std::vector<std::vector<GlobalEntry>> outgoing(ranks::count());
  for (const GlobalEntry& entry : entries)
    if (entry.row == GlobalEntry::nowhere || entry.column == GlobalEntry::nowhere)
      fits = false;
    else
      outgoing[owner_of(layout.numbering.rank_start, entry.row)].push_back(entry);

  const auto matrix = std::make_shared<SparseMatrix>(pattern);
  const std::span<double> values = matrix->begin_assembly();
  for (const auto& received : ranks::exchange(outgoing))
    try {
      for (const auto& [row, column, value] : received)
        values[pattern->position(column_of(layout, row), column_of(layout, column))] += value;
    } catch (const std::logic_error&) {
      fits = false;
    }
  if (ranks::any(!fits))
    throw RunError("the matrix of the scheme has entries for constrained nodes, or for nodes that "
                   "share no cell or face. Assemble it with distribute_local_to_global of "
                   "constraints().");
  matrix->finish_assembly(true);
  for (std::uint32_t tally = 0; tally < layout.n_tallies && layout.n_owned() > 0; ++tally)
    matrix->outflow.push_back({tally, 0, NAN});
  return {{{1, matrix}}};
}

} // namespace fracstep
