#pragma once

#include <vector>

namespace fracstep {

/// This rank's rows of a square matrix, as libraries take them. Rows are numbered rank by rank.
struct GlobalRows {
  int first = 0; ///< the number of this rank's first row
  int n_global = 0;
  bool is_symmetric = false;
  std::vector<int> start = {0};
  std::vector<int> columns; ///< global, in any order
  std::vector<double> values;

  int size() const { return static_cast<int>(start.size()) - 1; }

  void add(int column, double value) {
    columns.push_back(column);
    values.push_back(value);
  }
  void end_row() { start.push_back(static_cast<int>(columns.size())); }
};

} // namespace fracstep
