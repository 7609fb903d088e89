#include "input/data/data_table.h"

#include "base/ranks.h"
#include "base/text.h"
#include "formulas/tables/interpolation.h"
#include "input/data/csv.h"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <map>
#include <numeric>

namespace fracstep {
namespace {
constexpr std::size_t max_bytes = std::size_t{256} << 20;
constexpr double max_coordinate = 1e100;
constexpr std::string_view axis_names = "xyzt";

/// "U:0" becomes U_0, and "flow rate [l/s]" flow_rate.
std::string name_for(std::string_view heading) {
  if (heading.ends_with(']') || heading.ends_with(')'))
    if (const std::size_t open = heading.find_first_of("[("); open != 0 && open != heading.npos) {
      const std::string_view inner = heading.substr(open + 1, heading.size() - open - 2);
      const bool is_index = heading[open - 1] != ' ' && !inner.empty() &&
                            inner.find_first_not_of("0123456789") == inner.npos;
      heading = heading.substr(0, is_index ? heading.size() - 1 : open);
    }
  std::string name = trimmed(heading);
  std::ranges::replace_if(
      name, [](char c) { return std::string_view(" :.-/[(").find(c) != std::string_view::npos; },
      '_');
  return name;
}

/// The headings that other programs give to x, y, z and t.
std::optional<unsigned> axis_by_alias(const std::string& name) {
  const std::string lower = folded(name);
  for (unsigned axis = 0; axis < 3; ++axis)
    if (lower == fmt::format("points_{}", axis))
      return axis;
  return lower == "time" ? std::optional(time_axis) : std::nullopt;
}

bool is_letter_among(const std::string& name, std::string_view letters) {
  return name.size() == 1 && letters.find(name[0]) != std::string_view::npos;
}

bool is_place_heading(std::string_view heading) {
  const std::string name = name_for(heading);
  return is_letter_among(name, "xyztXYZT") || axis_by_alias(name);
}

/// T may be a temperature and Y a mass fraction, so capitals place the rows only if nothing else
/// does.
void lower_capital_axes(std::vector<CsvTable::Column>& columns) {
  const auto has = [&](std::string_view letters, unsigned axes) {
    return std::ranges::any_of(columns, [&](const CsvTable::Column& column) {
      return is_letter_among(column.heading, letters) ||
             (axes >> axis_by_alias(column.heading).value_or(4) & 1U) != 0;
    });
  };
  if (has("xyzt", space_axes))
    return;
  const std::string_view capitals = has("XYZ", 1U << time_axis) ? "XYZ" : "T";
  for (CsvTable::Column& column : columns)
    if (is_letter_among(column.heading, capitals))
      column.heading = folded(column.heading);
}

/// The rows of a file, on their way to distinct, sorted places.
class Samples {
public:
  Samples(CsvTable csv, const std::string& file_name, unsigned dim)
      : columns(std::move(csv.columns)), file(file_name), header{file, csv.header_line, ""},
        lines(std::move(csv.lines)), places(lines.size()) {
    for (CsvTable::Column& column : columns)
      column.heading = name_for(column.heading);
    lower_capital_axes(columns);
    for (unsigned axis = 0; axis < axis_names.size(); ++axis)
      take_coordinate(axis);
    if (columns.empty())
      throw InputError(header, "no column beside x, y, z and t holds numbers. Add the values, "
                               "written as 1234.5 or 1e-3.");
    drop_masked_rows();
    flatten(dim);
    sort_and_merge();
  }

  std::vector<CsvTable::Column> columns;
  const std::string file;
  const Origin header;
  std::vector<unsigned> lines;
  std::vector<Place> places;
  Place low{};
  Place high{};

private:
  void take_coordinate(unsigned axis) {
    const std::string own(1, axis_names[axis]);
    const bool has_own = std::ranges::count(columns, own, &CsvTable::Column::heading) > 0;
    const auto is_it = [&](const CsvTable::Column& column) {
      return has_own ? column.heading == own : axis_by_alias(column.heading) == axis;
    };
    const auto column = std::ranges::find_if(columns, is_it);
    if (column == columns.end())
      return;
    if (std::ranges::count_if(columns, is_it) > 1)
      throw InputError(header, fmt::format("two columns give {}. Delete or rename one.", own));
    for (std::size_t row = 0; row < places.size(); ++row) {
      places[row][axis] = column->values[row];
      if (std::abs(places[row][axis]) > max_coordinate)
        throw InputError(
            {file, lines[row], ""},
            fmt::format("{} is beyond the limit of {}. Change the units, or delete the row.", own,
                        max_coordinate));
    }
    columns.erase(column);
  }

  void keep_rows(const std::vector<std::size_t>& rows) {
    const auto select = [&](auto& list) {
      std::remove_reference_t<decltype(list)> kept(rows.size());
      std::ranges::transform(rows, kept.begin(), [&](std::size_t row) { return list[row]; });
      list = std::move(kept);
    };
    select(lines);
    select(places);
    for (CsvTable::Column& column : columns)
      select(column.values);
  }

  /// ParaView writes zeros for the points of a resampling that missed its mesh.
  void drop_masked_rows() {
    const auto mask = std::ranges::find(columns, "vtkValidPointMask", &CsvTable::Column::heading);
    if (mask == columns.end())
      return;
    std::vector<std::size_t> rows;
    for (std::size_t row = 0; row < places.size(); ++row)
      if (mask->values[row] != 0)
        rows.push_back(row);
    if (rows.empty())
      throw InputError(header, "vtkValidPointMask is 0 in every row. Sample within the mesh.");
    keep_rows(rows);
  }

  /// Clears the coordinates that differ by round-off alone, and those that the problem lacks.
  void flatten(unsigned dim) {
    double extent = 0;
    for (unsigned axis = 0; axis < axis_names.size(); ++axis) {
      const auto [least, most] =
          std::ranges::minmax(places, {}, [&](const Place& place) { return place[axis]; });
      low[axis] = least[axis];
      high[axis] = most[axis];
      extent = std::max(extent, axis == time_axis ? 0 : high[axis] - low[axis]);
    }
    for (unsigned axis = 0; axis < time_axis; ++axis) {
      const bool is_flat = high[axis] - low[axis] <= 1e-12 * extent;
      if (!is_flat && axis < dim)
        continue;
      if (!is_flat)
        surplus_axis = axis;
      high[axis] = low[axis];
      for (Place& place : places)
        place[axis] = 0;
    }
  }

  void sort_and_merge() {
    std::vector<std::size_t> rows(places.size());
    std::iota(rows.begin(), rows.end(), 0);
    std::ranges::stable_sort(rows, [&](std::size_t a, std::size_t b) {
      return std::lexicographical_compare(places[a].rbegin(), places[a].rend(), places[b].rbegin(),
                                          places[b].rend());
    });
    const auto is_repeat = [&](std::size_t a, std::size_t b) { return places[a] == places[b]; };
    std::vector<std::size_t> distinct;
    std::ranges::unique_copy(rows, std::back_inserter(distinct), is_repeat);
    // A flow solver's plane mesh is often one cell thick. Its two layers then repeat each other.
    if (surplus_axis && 2 * distinct.size() > rows.size())
      refuse_surplus_axis();

    std::erase_if(columns, [&](const CsvTable::Column& column) {
      const double size = std::abs(
          std::ranges::max(column.values, {}, [](double value) { return std::abs(value); }));
      for (std::size_t k = 1; k < rows.size(); ++k)
        if (is_repeat(rows[k - 1], rows[k]) &&
            std::abs(column.values[rows[k - 1]] - column.values[rows[k]]) > 1e-12 * size) {
          if (!is_bookkeeping(column.heading))
            refuse_conflict(column.heading, rows[k - 1], rows[k]);
          return true;
        }
      return false;
    });
    keep_rows(distinct);
  }

  static bool is_bookkeeping(const std::string& name) {
    return name.starts_with("vtk") || name == "Point_ID" || name == "Points_Magnitude";
  }

  [[noreturn]] void refuse_surplus_axis() const {
    throw InputError(header, fmt::format("the data vary with {0}, and the problem has no {0}. "
                                         "Raise Dimension, or save a slice of the data.",
                                         axis_names[surplus_axis.value_or(0)]));
  }

  [[noreturn]] void refuse_conflict(const std::string& name, std::size_t a, std::size_t b) const {
    if (surplus_axis)
      refuse_surplus_axis();
    throw InputError({file, lines[b], ""},
                     fmt::format("this row has the same place and time as line {}, but another "
                                 "value of {}. Delete one of them, or move it a little for a jump. "
                                 "Only the headings x, y, z and t, in lower case, place a row.",
                                 lines[a], in_quotes(name)));
  }

  std::optional<unsigned> surplus_axis;
};

/// What the columns of a file share.
struct Table {
  std::string file;
  Place low{};
  Place high{};
  std::unique_ptr<Interpolation> interpolation;
  mutable std::atomic<unsigned> outside = 0; ///< the axes along which it has been left
};

class TabulatedColumn : public TabulatedFunction {
public:
  TabulatedColumn(std::shared_ptr<const Table> owner, CsvTable::Column data,
                  std::span<const Place> places)
      : table(std::move(owner)), column(std::move(data)) {
    for (std::size_t row = 0; row < places.size(); ++row) {
      const Interval value = {column.values[row], column.values[row]};
      if (row == 0 || places[row][time_axis] != knots.back()) {
        knots.push_back(places[row][time_axis]);
        at_knots.push_back(value);
      }
      at_knots.back() = hull(at_knots.back(), value);
    }
  }

  std::string name() const override { return column.heading; }

  bool varies_along(unsigned axes) const override {
    return table->interpolation->varies_along(axes);
  }

  double at(const Place& place, unsigned axes) const override {
    if (std::ranges::any_of(place, [](double coordinate) { return std::isnan(coordinate); }))
      return std::nan("");
    const Estimate estimate = table->interpolation->at(column.values.data(), place, axes);
    if ((estimate.outside & ~table->outside.load(std::memory_order_relaxed)) != 0)
      table->outside |= estimate.outside;
    return estimate.value;
  }

  std::span<const double> times() const override { return knots; }

  Interval extremes(Interval during) const override {
    Interval values = hull(extremes_at(during.least), extremes_at(during.most));
    for (std::size_t k = knot_after(during.least); k < knots.size() && knots[k] < during.most; ++k)
      values = hull(values, at_knots[k]);
    return values;
  }

private:
  std::size_t knot_after(double t) const {
    return std::ranges::upper_bound(knots, t) - knots.begin();
  }

  Interval extremes_at(double t) const {
    const std::size_t next = knot_after(t);
    if (next == 0 || next == knots.size())
      return next == 0 ? at_knots.front() : at_knots.back();
    const double share = (t - knots[next - 1]) / (knots[next] - knots[next - 1]);
    return {std::lerp(at_knots[next - 1].least, at_knots[next].least, share),
            std::lerp(at_knots[next - 1].most, at_knots[next].most, share)};
  }

  std::shared_ptr<const Table> table;
  CsvTable::Column column;
  std::vector<double> knots;
  std::vector<Interval> at_knots;
};

struct KnownFile {
  std::shared_ptr<Table> table;
  std::vector<DataColumn> columns;
  std::vector<std::string> text_headings;
};

/// By name, dimension and a hash of the text. Formulas keep their tables for good, so the runs of a
/// study must share them.
std::map<std::tuple<std::string, unsigned, std::size_t>, KnownFile> known_files;

KnownFile interpret(std::string_view text, const std::string& file, unsigned dim) {
  CsvTable csv = parse_csv(text, file, is_place_heading);
  if (csv.header_line == 0)
    throw InputError({file, 0, ""},
                     "no header is found. Put a line such as 'x,y,depth' or 't,inflow' above the "
                     "numbers: x, y, z and t, in lower case, place the values of the other "
                     "columns.");
  KnownFile known{std::make_shared<Table>(), {}, std::move(csv.text_headings)};
  Samples samples(std::move(csv), file, dim);
  known.table->file = file;
  known.table->low = samples.low;
  known.table->high = samples.high;
  try {
    known.table->interpolation = make_interpolation(samples.places);
  } catch (const InputError& error) {
    throw InputError({file, 0, ""}, error.what());
  }
  for (CsvTable::Column& column : samples.columns) {
    const auto function =
        std::make_shared<TabulatedColumn>(known.table, std::move(column), samples.places);
    known.columns.push_back(
        {function->name(), look_up(function, 0,
                                   {symbols::coordinate(0), symbols::coordinate(1),
                                    symbols::coordinate(2), symbols::time()})});
  }
  return known;
}

void warn_of_leaving(const Table& table, unsigned axes, std::string_view consequence) {
  std::vector<std::string> ranges;
  for (unsigned axis = 0; axis < axis_names.size(); ++axis)
    if ((axes >> axis & 1U) != 0 && table.low[axis] < table.high[axis])
      ranges.push_back(
          fmt::format("{} from {:g} to {:g}", axis_names[axis], table.low[axis], table.high[axis]));
  warn(fmt::format("{} is used outside its data, which span {}. {}", table.file, listed(ranges),
                   consequence));
}
} // namespace

std::vector<DataColumn> read_data_table(const std::filesystem::path& file, unsigned dim,
                                        const Origin& origin) {
  const std::string text = read_text_file(file, max_bytes, origin);
  const std::tuple key(file.string(), dim, std::hash<std::string>()(text));
  if (!known_files.contains(key)) {
    KnownFile known;
    ranks::together([&] { known = interpret(text, file.string(), dim); });
    known_files.emplace(key, std::move(known));
  }
  const KnownFile& known = known_files.at(key);
  for (const std::string& heading : known.text_headings)
    warn(fmt::format("{}: column {} holds no numbers, and is left out.", file.string(),
                     in_quotes(heading)));
  return known.columns;
}

void warn_of_extrapolation() {
  if (known_files.empty())
    return;
  std::vector<double> has_left;
  for (const auto& [key, known] : known_files) {
    const unsigned axes = known.table->outside.exchange(0);
    has_left.push_back((axes & space_axes) != 0 ? 1 : 0);
    has_left.push_back((axes & ~space_axes) != 0 ? 1 : 0);
  }
  ranks::max(has_left);
  auto flag = has_left.begin();
  for (const auto& [key, known] : known_files) {
    if (*flag++ > 0)
      warn_of_leaving(*known.table, space_axes,
                      "Beyond the outermost points, the value at the nearest place between them "
                      "holds.");
    if (*flag++ > 0)
      warn_of_leaving(*known.table, 1U << time_axis,
                      "The first values hold before that time, and the last ones after it.");
  }
}

} // namespace fracstep
