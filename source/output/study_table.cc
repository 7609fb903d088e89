#include "output/study_table.h"

#include "output/frames/encoding.h"
#include "output/json.h"
#include "output/statistics_file.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

namespace fracstep {
namespace {
using Texts = std::vector<std::string>;

/// Adds the text if it is new.
std::size_t place_in(Texts& texts, const std::string& text) {
  const std::size_t place = std::find(texts.begin(), texts.end(), text) - texts.begin();
  if (place == texts.size())
    texts.push_back(text);
  return place;
}

template <typename Value>
Value named(const std::vector<std::pair<std::string, Value>>& values, const std::string& name,
            Value otherwise) {
  for (const auto& [known, value] : values)
    if (known == name)
      return value;
  return otherwise;
}

/// The names that any run has, in the order in which they appear.
template <typename Select>
Texts names_of(const Summary& study, const Select& select) {
  Texts names;
  for (const Summary& run : study.runs)
    for (const auto& item : select(run))
      place_in(names, item.first);
  return names;
}

bool has_ended_well(const Summary& run) {
  return run.status == Status::finished || run.status == Status::steady;
}

/// Those of the given norms, or all, under the names of their orders.
NamedNumbers errors_of(const Summary& run, const Texts& norms = {}) {
  NamedNumbers errors;
  for (const FieldStatistics& field : run.last.fields)
    for (const auto& [norm, error] : field.errors)
      if (norms.empty() || std::find(norms.begin(), norms.end(), norm) != norms.end())
        errors.emplace_back(run.has_species_sections ? field.name + "_" + norm : norm, error);
  // Those of the flow are all in L2.
  for (const auto& [name, error] : run.last.flow.errors)
    if (norms.empty() || std::ranges::count(norms, name.starts_with("l2") ? name : "l2") > 0)
      errors.emplace_back("flow_" + name, error);
  return errors;
}

Texts errors_to_show(const Summary& study, const StudyView& view) {
  const Texts all = names_of(study, [](const Summary& run) { return errors_of(run); });
  Texts shown;
  for (const std::string& wanted : view.errors) {
    if (std::find(all.begin(), all.end(), wanted) != all.end())
      place_in(shown, wanted);
    for (const auto& name : names_of(study, [&](auto& run) { return errors_of(run, {wanted}); }))
      place_in(shown, name);
  }
  if (shown.empty() && !all.empty())
    shown.push_back(all[0]);
  return shown;
}

/// What runs are compared by when they have neither errors nor an analysis of stability.
NamedNumbers plain_measures(const Summary& run) {
  NamedNumbers measures = field_columns(run.last, run.has_species_sections, false);
  std::erase_if(measures, [](const auto& measure) {
    return measure.first.ends_with("l2_norm") || measure.first.find("flux_") != std::string::npos;
  });
  return measures;
}

/// The key alone, unless another parameter has the same.
std::string heading_of(const std::string& path, const Texts& swept) {
  const auto key_of = [](const std::string& text) { return text.substr(text.rfind('/') + 1); };
  const auto namesakes = std::count_if(swept.begin(), swept.end(),
                                       [&](auto& other) { return key_of(other) == key_of(path); });
  return path == "Scheme/Name" ? "Scheme" : namesakes > 1 ? path : key_of(path);
}

std::string cell(double number, fmt::format_string<double&> format) {
  return std::isfinite(number) ? fmt::format(format, number) : "-";
}

std::size_t letters_in(const std::string& text) {
  return std::count_if(text.begin(), text.end(), [](char byte) { return (byte & 0xc0) != 0x80; });
}

/// The first `n_left` columns are flush left, and the others flush right.
std::string aligned(const std::vector<Texts>& rows, std::size_t n_left) {
  std::vector<std::size_t> widths(rows[0].size());
  for (const Texts& row : rows)
    for (std::size_t k = 0; k < row.size(); ++k)
      widths[k] = std::max(widths[k], letters_in(row[k]));
  std::string text;
  for (const Texts& row : rows) {
    std::string line;
    for (std::size_t k = 0; k < row.size(); ++k) {
      const std::string gap(widths[k] - letters_in(row[k]), ' ');
      line += "  " + (k < n_left ? row[k] + gap : gap + row[k]);
    }
    text += line.substr(0, line.find_last_not_of(' ') + 1) + '\n';
  }
  return text;
}

/// One measure of some runs, with the first parameter down and the last across.
std::string grid_of(const StudyTable& table, const std::vector<Texts>& runs, std::size_t column,
                    const std::string& title) {
  const std::size_t last = table.swept.size() - 1;
  Texts down, across;
  for (const Texts& run : runs) {
    place_in(down, run[0]);
    place_in(across, run[last]);
  }
  if (down.size() < 2 || across.size() < 2)
    return "";
  std::vector<Texts> grid(down.size() + 1, Texts(across.size() + 1));
  grid[0][0] = table.rows[0][0] + " \\ " + table.rows[0][last];
  for (const Texts& run : runs) {
    const std::size_t i = place_in(down, run[0]) + 1, j = place_in(across, run[last]) + 1;
    grid[i][0] = run[0];
    grid[0][j] = run[last];
    grid[i][j] = run[column];
  }
  return fmt::format("\n  {}\n{}", title, aligned(grid, 1));
}

/// Of three parameters, the second has a grid for each of its values.
std::string grids_of(const StudyTable& table, const std::string& measure) {
  const Texts& headings = table.rows[0];
  const std::size_t column =
      std::find(headings.begin() + long(table.swept.size()), headings.end(), measure) -
      headings.begin();
  Texts titles;
  std::vector<std::vector<Texts>> groups;
  for (auto run = table.rows.begin() + 1; run != table.rows.end(); ++run) {
    const std::size_t group =
        place_in(titles, table.swept.size() == 2
                             ? measure
                             : fmt::format("{} for {} = {}", measure, headings[1], (*run)[1]));
    groups.resize(titles.size());
    groups[group].push_back(*run);
  }
  std::string text;
  for (std::size_t group = 0; group < groups.size(); ++group)
    text += grid_of(table, groups[group], column, titles[group]);
  return text;
}

NamedNumbers csv_numbers(const Summary& run) {
  NamedNumbers numbers;
  if (run.cells > 0)
    numbers = {{"cells", run.cells}, {"dofs", run.last.dofs}, {"max_dofs", run.max_dofs}};
  if (run.last.step > 0 || !run.last.fields.empty())
    numbers.insert(numbers.end(), {{"steps", run.last.step},
                                   {"dt", run.mean_step()},
                                   {"time", run.last.time},
                                   {"stepping_seconds", run.stepping_seconds}});
  numbers.emplace_back("wall_seconds", run.wall_seconds);
  const NamedNumbers measures = field_columns(run.last, run.has_species_sections, true);
  numbers.insert(numbers.end(), measures.begin(), measures.end());
  numbers.insert(numbers.end(), run.stability.begin(), run.stability.end());
  for (const auto& [error, order] : run.orders)
    numbers.emplace_back("order_" + error, order);
  return numbers;
}
} // namespace

StudyTable tabulate_study(const Summary& study, const StudyView& view) {
  StudyTable table;
  table.swept = names_of(study, [](const Summary& run) { return run.parameters; });
  const Texts stability = names_of(study, [](const Summary& run) { return run.stability; });
  const Texts errors = stability.empty() ? errors_to_show(study, view) : Texts();
  const Texts others =
      errors.empty() && stability.empty() ? names_of(study, plain_measures) : stability;
  const bool has_own_steps = std::any_of(study.runs.begin(), study.runs.end(), [](auto& run) {
    return run.mean_step() > 0 &&
           named(run.parameters, "Time/Steps", std::string()) != std::to_string(run.last.step);
  });

  table.rows.resize(study.runs.size() + 1);
  table.values.resize(study.runs.size());
  const auto add_column = [&](const std::string& heading, const auto& text_of) {
    table.rows[0].push_back(printable(heading));
    for (std::size_t k = 0; k < study.runs.size(); ++k)
      table.rows[k + 1].push_back(printable(text_of(study.runs[k])));
  };
  const auto add_measure = [&](const std::string& heading, fmt::format_string<double&> format,
                               const auto& value_of) {
    const auto measure = [&](const Summary& run) -> double {
      return has_ended_well(run) ? value_of(run) : NAN;
    };
    for (std::size_t k = 0; k < study.runs.size(); ++k)
      table.values[k].push_back(measure(study.runs[k]));
    table.measures.push_back(printable(heading));
    add_column(heading, [&](const Summary& run) {
      if (has_ended_well(run) || table.measures.size() > 1)
        return cell(measure(run), format);
      const char* word = run.status == Status::refused ? "refused" : status_name(run.status);
      return run.message.empty()
                 ? std::string(word)
                 : fmt::format("{} [{}]", word, place_in(table.notes, printable(run.message)) + 1);
    });
  };

  for (const std::string& path : table.swept)
    add_column(heading_of(path, table.swept),
               [&](const Summary& run) { return named(run.parameters, path, std::string("-")); });
  const auto count = [](std::uint64_t number) { return number > 0 ? std::to_string(number) : "-"; };
  add_column("unknowns", [&](auto& run) { return count(std::max(run.max_dofs, run.last.dofs)); });
  if (has_own_steps)
    add_column("steps", [&](const Summary& run) { return count(run.last.step); });
  for (const std::string& error : errors) {
    add_measure(error.ends_with("difference") ? error : error + " error", "{:.4e}",
                [&](const Summary& run) { return named<double>(errors_of(run), error, NAN); });
    if (view.refines)
      add_column("order",
                 [&](auto& run) { return cell(named<double>(run.orders, error, NAN), "{:.2f}"); });
  }
  for (const std::string& name : others)
    add_measure(name, "{:.6g}", [&](const Summary& run) {
      return named<double>(stability.empty() ? plain_measures(run) : run.stability, name, NAN);
    });
  if (table.measures.empty())
    add_measure("result", "{}", [](const Summary&) { return NAN; });
  for (const Summary& run : study.runs)
    table.seconds.push_back(run.wall_seconds - named(run.seconds, "output", 0.));
  add_column("seconds",
             [&](auto& run) { return cell(table.seconds[&run - study.runs.data()], "{:.3f}"); });
  for (std::size_t k = 0; k < table.notes.size(); ++k)
    table.notes[k] = fmt::format("[{}] {}", k + 1, table.notes[k]);
  return table;
}

std::string study_table(const Summary& study, const StudyView& view) {
  const StudyTable table = tabulate_study(study, view);
  std::string text = aligned(table.rows, table.swept.size());
  if (!table.notes.empty())
    text += fmt::format("\n  {}\n", fmt::join(table.notes, "\n  "));
  if ((table.swept.size() == 2 || table.swept.size() == 3) && !view.refines)
    for (const std::string& measure : table.measures)
      if (measure == table.measures[0] || measure == "published_radius" ||
          measure == "largest_stable_step")
        text += grids_of(table, measure);
  return text;
}

std::string study_csv(const Summary& study) {
  const Texts swept = names_of(study, [](const Summary& run) { return run.parameters; });
  const Texts numbers = names_of(study, csv_numbers);
  Texts headings = {"run"};
  for (const Texts& names : {swept, {"status"}, numbers, {"message"}})
    for (const std::string& name : names)
      headings.push_back(csv_cell(name));
  std::string text = csv_line(headings);
  for (std::size_t index = 0; index < study.runs.size(); ++index) {
    const Summary& run = study.runs[index];
    Texts cells = {std::to_string(index + 1)};
    for (const std::string& path : swept)
      cells.push_back(csv_cell(named(run.parameters, path, std::string())));
    cells.emplace_back(status_name(run.status));
    const NamedNumbers values = csv_numbers(run);
    for (const std::string& name : numbers)
      cells.push_back(csv_cell(named<double>(values, name, NAN)));
    cells.push_back(csv_cell(run.message));
    text += csv_line(cells);
  }
  return text;
}

} // namespace fracstep
