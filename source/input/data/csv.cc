#include "input/data/csv.h"

#include "base/text.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <optional>

namespace fracstep {
namespace {
constexpr std::size_t max_columns = 1000;
constexpr std::size_t max_title_lines = 1000;
constexpr std::size_t max_quoted_length = 1000;
constexpr auto npos = std::string_view::npos;

std::string_view stripped(std::string_view cell) {
  cell.remove_prefix(std::min(cell.find_first_not_of(" \t"), cell.size()));
  return cell.substr(0, cell.find_last_not_of(" \t") + 1);
}

/// Takes a point or a comma as the decimal mark, and Fortran's 1d-3.
std::optional<double> to_number(std::string_view cell) {
  std::array<char, 128> text;
  if (cell.starts_with('+') && !cell.starts_with("+-"))
    cell.remove_prefix(1);
  if (cell.size() > text.size())
    return std::nullopt;
  const char* last = std::transform(cell.begin(), cell.end(), text.data(), [](char letter) {
    return letter == ',' ? '.' : (letter == 'd' || letter == 'D' ? 'e' : letter);
  });
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), last, value);
  return error == std::errc() && end == last && std::isfinite(value) ? std::optional(value)
                                                                     : std::nullopt;
}

bool is_number(std::string_view cell) {
  return to_number(cell).has_value();
}

bool starts_with_digit(std::string_view cell) {
  return !cell.empty() && cell[0] >= '0' && cell[0] <= '9';
}

/// Reads a text row by row. A blank as the separator stands for any run of blanks and tabs.
struct Rows {
  std::string_view rest;
  char separator;
  unsigned next_line = 1;
  unsigned line = 0;
  std::vector<std::string_view> cells{}; ///< without the empty ones at the end

  void read() {
    line = next_line;
    cells.clear();
    for (bool is_last = false; !is_last;) {
      const std::string_view cell = take_cell();
      if (cells.size() <= max_columns || (cells.back().empty() && !cell.empty()))
        cells.push_back(cell);
      is_last = rest.empty() || rest[0] == '\n';
      rest.remove_prefix(rest.empty() ? 0 : 1);
    }
    ++next_line;
    while (!cells.empty() && cells.back().empty())
      cells.pop_back();
  }

  /// Passes over empty rows and comments.
  bool read_data() {
    while (!rest.empty()) {
      const bool is_comment = rest[0] == '#' && !starts_with_spreadsheet_error();
      read();
      if (!cells.empty() && !is_comment)
        return true;
    }
    return false;
  }

private:
  bool starts_with_spreadsheet_error() const {
    return std::ranges::any_of(
        std::array{"#N/A", "#NV", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?"},
        [&](const char* error) { return rest.starts_with(error); });
  }

  std::size_t end_of_cell(std::size_t from) const {
    while (from < rest.size() && rest[from] != '\n' && rest[from] != separator &&
           (separator != ' ' || rest[from] != '\t'))
      ++from;
    return from;
  }

  std::size_t closing_quote() const {
    const std::string_view reach = rest.substr(0, max_quoted_length);
    std::size_t quote = reach.find('"', 1);
    while (quote != npos && reach.substr(quote).starts_with("\"\""))
      quote = reach.find('"', quote + 2);
    return quote;
  }

  std::string_view take_cell() {
    while (!rest.empty() && (rest[0] == ' ' || (rest[0] == '\t' && separator != '\t')))
      rest.remove_prefix(1);
    const std::size_t quote = rest.starts_with('"') ? closing_quote() : npos;
    const std::size_t end = end_of_cell(quote == npos ? 0 : quote);
    std::string_view cell = stripped(rest.substr(0, end));
    if (quote != npos) {
      next_line += std::ranges::count(cell, '\n');
      if (cell.size() == quote + 1)
        cell = stripped(cell.substr(1, quote - 1));
    }
    rest.remove_prefix(end);
    return cell;
  }
};

/// The rows, with the header as the current one.
std::optional<Rows> find_header(std::string_view text,
                                const std::function<bool(std::string_view)>& is_key_heading) {
  std::optional<Rows> without_numbers;
  for (unsigned line = 1; line <= max_title_lines && !text.empty(); ++line) {
    for (const char separator : {';', '\t', ',', '|', ' '}) {
      // NumPy and COMSOL write the header as a comment.
      Rows header{text.substr(text[0] == '#' || text[0] == '%' ? 1 : 0), separator, line};
      header.read();
      const auto key = std::ranges::find_if(header.cells, is_key_heading);
      const auto is_split_wrongly = [&](std::string_view cell) {
        return separator == ' ' && cell.find_first_of(",;") != npos;
      };
      if (key == header.cells.end() || header.cells.size() < 2 ||
          std::ranges::any_of(header.cells, is_number) ||
          std::ranges::any_of(header.cells, is_split_wrongly))
        continue;
      Rows below = header;
      if (below.read_data() && std::ranges::any_of(below.cells, is_number) &&
          (separator != ' ' || below.cells.size() == header.cells.size()))
        return header;
      if (separator != ' ')
        without_numbers = header;
    }
    text.remove_prefix(std::min(text.find('\n'), text.size() - 1) + 1);
  }
  return without_numbers;
}

struct Sample {
  std::string_view cell;
  unsigned line = 0;
};

/// Makes sure that the points and commas in a file's numbers can only be decimal marks.
class DecimalMarks {
public:
  void note(std::string_view cell, unsigned line) {
    const auto mark = std::ranges::find_if(cell, [](char c) { return c == '.' || c == ','; });
    if (mark == cell.end())
      return;
    Mark& seen = *mark == '.' ? point : comma;
    if (seen.first.line == 0)
      seen.first = {cell, line};
    seen.is_decimal = seen.is_decimal || !may_group_thousands(cell, mark - cell.begin());
  }

  void check(const std::string& file, char separator) const {
    if (point.first.line > 0 && comma.first.line > 0)
      throw InputError(
          {file, std::max(point.first.line, comma.first.line), ""},
          fmt::format("{} in line {} has a point and {} in line {} a comma, so one of them may "
                      "separate thousands. Write all numbers with the same decimal mark, and "
                      "without thousands separators.",
                      in_quotes(point.first.cell), point.first.line, in_quotes(comma.first.cell),
                      comma.first.line));
    const Mark& unusual = separator == ';' ? point : comma;
    if (unusual.first.line > 0 && !unusual.is_decimal)
      throw InputError({file, unusual.first.line, ""},
                       fmt::format("the {} in {} may mark decimals or separate thousands. Save the "
                                   "file with commas between the columns, decimal points and no "
                                   "thousands separators.",
                                   separator == ';' ? "point" : "comma",
                                   in_quotes(unusual.first.cell)));
  }

private:
  struct Mark {
    Sample first;
    bool is_decimal = false;
  };

  static bool may_group_thousands(std::string_view cell, std::size_t mark) {
    const std::size_t first = cell.find_first_not_of("+-");
    return mark > first && mark - first <= 3 && cell[first] != '0' && cell.size() == mark + 4 &&
           cell.find_first_not_of("0123456789", mark + 1) == npos;
  }

  Mark point;
  Mark comma;
};

[[noreturn]] void refuse_cell(const std::string& file, const Sample& sample,
                              const std::string& heading) {
  throw InputError({file, sample.line, ""},
                   sample.cell.empty()
                       ? fmt::format("the cell of column {} is empty. Give a number, or delete "
                                     "the row.",
                                     in_quotes(heading))
                       : fmt::format("{} in column {} is not a finite number. Write numbers as "
                                     "1234.5 or 1e-3, without units, dates or thousands "
                                     "separators, or delete the row.",
                                     in_quotes(sample.cell), in_quotes(heading)));
}
} // namespace

CsvTable parse_csv(std::string_view text, const std::string& file,
                   const std::function<bool(std::string_view)>& is_key_heading) {
  CsvTable table;
  std::optional<Rows> rows = find_header(text, is_key_heading);
  if (!rows)
    return table;
  table.header_line = rows->line;
  if (rows->cells.size() > max_columns)
    throw InputError({file, rows->line, ""},
                     fmt::format("there are more columns than the limit of {}. Save only those "
                                 "that are needed.",
                                 max_columns));
  std::vector<CsvTable::Column> columns;
  for (const std::string_view heading : rows->cells)
    columns.push_back({std::string(heading), {}});

  // pandas and R write row labels in a first column that has no heading.
  const std::size_t first = columns[0].heading.empty() ? 1 : 0;
  std::vector<Sample> first_faults(columns.size());
  DecimalMarks marks;
  if (Rows units = *rows; units.read_data() && std::ranges::none_of(units.cells, is_number) &&
                          std::ranges::none_of(units.cells, starts_with_digit))
    rows = units;
  while (rows->read_data()) {
    if (rows->cells.size() > columns.size())
      throw InputError({file, rows->line, ""},
                       fmt::format("this row has more cells than the {} of the header in line {}. "
                                   "{}",
                                   columns.size(), table.header_line,
                                   rows->separator == ','
                                       ? "If commas mark decimals, write points instead, or put "
                                         "semicolons between the columns."
                                       : "Give each column a heading."));
    rows->cells.resize(columns.size());
    table.lines.push_back(rows->line);
    for (std::size_t k = first; k < columns.size(); ++k) {
      const std::string_view cell = rows->cells[k];
      if (const auto value = to_number(cell)) {
        columns[k].values.push_back(*value);
        marks.note(cell, rows->line);
      } else if (first_faults[k].line == 0) {
        first_faults[k] = {cell, rows->line};
      }
    }
  }
  if (table.lines.empty())
    throw InputError({file, table.header_line, ""}, "no rows follow the header. Add the data.");

  for (std::size_t k = first; k < columns.size(); ++k) {
    CsvTable::Column& column = columns[k];
    if (column.heading.empty() && !column.values.empty())
      throw InputError({file, table.header_line, ""},
                       fmt::format("column {} has no heading. Give it a name.", k + 1));
    if (first_faults[k].line == 0)
      table.columns.push_back(std::move(column));
    else if (!column.values.empty() || is_key_heading(column.heading))
      refuse_cell(file, first_faults[k], column.heading);
    else if (!column.heading.empty())
      table.text_headings.push_back(column.heading);
  }
  marks.check(file, rows->separator);
  return table;
}

} // namespace fracstep
