#pragma once

#include <fracstep/input/error.h>
#include <fracstep/input/expression.h>

#include <filesystem>

namespace fracstep {

struct DataColumn {
  std::string name;
  Expression interpolant; ///< in x, y, z and t
};

/// Reads a CSV file whose columns x, y, z and t place the values of its other columns.
/// Collective. `origin` is the key that names the file.
std::vector<DataColumn> read_data_table(const std::filesystem::path& file, unsigned dim,
                                        const Origin& origin);

/// Warns of each table that has been evaluated outside its data since the last call. Collective.
void warn_of_extrapolation();

} // namespace fracstep
