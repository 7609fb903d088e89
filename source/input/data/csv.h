#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace fracstep {

/// The columns of numbers in a CSV file.
struct CsvTable {
  struct Column {
    std::string heading;
    std::vector<double> values;
  };

  std::vector<Column> columns;
  std::vector<std::string> text_headings; ///< of the columns that hold no number at all
  unsigned header_line = 0;
  std::vector<unsigned> lines; ///< of the rows
};

/// Finds the separator, the decimal mark and the header, which is the line above the numbers that
/// has a key heading. Returns no columns if there is no such line. Throws InputError.
CsvTable parse_csv(std::string_view text, const std::string& file,
                   const std::function<bool(std::string_view)>& is_key_heading);

} // namespace fracstep
