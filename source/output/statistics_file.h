#pragma once

#include "output/summary.h"

#include <filesystem>
#include <optional>

namespace fracstep {

/// The measures of all species under the names of their columns: integral, ..., probe_1,
/// flux_left, error_l2. Each begins with the name of its species if `by_species`.
NamedNumbers field_columns(const Statistics& row, bool by_species, bool with_errors);

/// A column of statistics.csv over time.
struct History {
  std::string name;
  std::vector<double> times, values;
};

/// statistics.csv, for the first rank alone.
class StatisticsFile {
public:
  /// Continues the file from `last_step`, if that is given.
  StatisticsFile(std::filesystem::path path, std::optional<long> last_step);

  /// Keeps the row in memory, unless its step already stands. A new name adds a column.
  void add(const Statistics& row, const NamedNumbers& measures);

  void flush();

  /// What is in the file, thinned to the extremes of each of at most that many stretches.
  std::vector<History> histories(std::size_t stretches) const;

private:
  void rewrite(long up_to_step);

  std::filesystem::path file;
  std::vector<std::string> columns = {"step", "time", "dt", "dofs"};
  std::size_t columns_in_file = 0, n_rows = 0;
  long last = -1;
  std::vector<std::string> pending;
};

} // namespace fracstep
