#include "studies/study_file.h"

#include "application/run.h"
#include "base/text.h"
#include "input/parameters/parameter_store.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

namespace fracstep {
namespace {
std::string path_of(const Entry& entry) {
  return path_text(entry.sections, entry.key);
}

/// Equal for two spellings of one path. Letter case counts in names that formulas use.
std::string identity(const Entry& entry) {
  std::string path;
  for (const std::string& title : entry.sections) {
    const std::size_t length = std::min(title.find_first_of(" \t"), title.size());
    const std::string kind = folded(title.substr(0, length));
    const std::string label = title.substr(length);
    std::vector<std::string> names = split(kind == "species" ? label : folded(label), ',');
    std::ranges::sort(names);
    path += kind + ":" + listed(names) + "/";
  }
  return path + (path == "definitions:/" ? entry.key : folded(entry.key));
}

auto find_setting(std::vector<Entry>& settings, const Entry& entry) {
  return std::ranges::find(settings, identity(entry), identity);
}

void add_setting(std::vector<Entry>& settings, const Entry& entry) {
  const auto earlier = find_setting(settings, entry);
  if (earlier == settings.end())
    return settings.push_back(entry);
  if (!entry.key.empty() && !entry.is_override && earlier->origin.file == entry.origin.file &&
      earlier->origin.line != entry.origin.line)
    throw InputError(entry.origin,
                     fmt::format("{} is set twice in one file, here and on line {}. To run both "
                                 "values, put them on one line with a | between them.",
                                 path_of(entry), earlier->origin.line));
  earlier->value = entry.value;
  earlier->origin = entry.origin;
  earlier->is_marked_default = entry.is_marked_default;
}

std::set<std::string> words_of(const std::string& text) {
  std::set<std::string> words;
  std::string word;
  for (const char letter : text + " ")
    if (std::isalnum(static_cast<unsigned char>(letter)) != 0 || letter == '_')
      word += letter;
    else
      words.insert(std::exchange(word, ""));
  return words;
}

bool is_about_study(const Entry& entry) {
  return !entry.sections.empty() && folded(entry.sections[0]) == "study";
}

/// Whether it is a parameter of the runs that takes part in the study, rather than one of Study.
bool is_column(const Entry& entry) {
  return !entry.key.empty() && (!is_about_study(entry) || alternatives(entry.value).size() > 1);
}

/// A key without a path is one of the top level, or of Study itself.
void place_bare_key(Entry& entry) {
  if (folded(entry.key) == "dimension" || folded(entry.key) == "plugins")
    return;
  std::vector<std::string> names;
  for (const Key& key : study_section().keys)
    names.push_back(key.name);
  if (std::ranges::count(names, folded(entry.key), folded) == 0) {
    const std::string near = suggestion(entry.key, names);
    throw InputError(entry.origin,
                     fmt::format("unknown key {} in Study. {}", in_quotes(entry.key),
                                 near.ends_with('?')
                                     ? near
                                     : "Name a parameter by its whole path, as in Scheme/Name or "
                                       "Definitions/k. Study itself has " +
                                           listed(names) + "."));
  }
  entry.sections = {"Study"};
}

Entry with_absolute_files(Entry entry) {
  const std::string path = identity(entry);
  const bool is_list = path == "plugins" || path.ends_with("/data files");
  if (!is_list && path != "mesh:/file" && path != "output:/directory")
    return entry;
  std::string text;
  const char* bar = "";
  for (const std::string& value : alternatives(entry.value)) {
    text += std::exchange(bar, " | ");
    const char* comma = "";
    for (const std::string& name : is_list ? split(value, ',') : std::vector{value}) {
      text += std::exchange(comma, ", ");
      const bool is_word = name.empty() || (path == "output:/directory" && folded(name) == "auto");
      text += is_word ? name : portable_name(path_named_at(name, entry.origin));
    }
  }
  entry.value = text;
  return entry;
}

std::string printed(const std::vector<Entry>& settings, const std::string& indent) {
  std::string text;
  for (const Entry& setting : settings) {
    Entry entry = with_absolute_files(setting);
    if (is_about_study(entry))
      entry.sections.clear();
    const bool fits_a_path =
        !entry.key.empty() && std::ranges::none_of(entry.sections, [](const std::string& title) {
          return title.find_first_of("/=") != std::string::npos;
        });
    std::string ends;
    if (!fits_a_path)
      for (const std::string& title : std::exchange(entry.sections, {})) {
        text += fmt::format("{}subsection {}\n", indent, escaped(title));
        ends += indent + "end\n";
      }
    if (!entry.key.empty())
      text += fmt::format("{}set {} = {}{}\n", indent, escaped(path_of(entry)),
                          escaped(entry.value), entry.is_marked_default ? " # default" : "");
    text += ends;
  }
  return text;
}

/// Appends a variant for each combination of the values of the settings.
void cross(const std::vector<Entry>& settings, const std::vector<bool>& is_shown, Variant first,
           std::vector<Variant>& variants) {
  std::vector<Variant> crossed = {std::move(first)};
  for (std::size_t k = 0; k < settings.size(); ++k) {
    const std::vector<std::string> values = alternatives(settings[k].value);
    if (variants.size() + crossed.size() * values.size() > StudyFile::max_runs)
      throw InputError(settings[k].origin,
                       fmt::format("the study passes the limit of {} runs. Sweep fewer values.",
                                   StudyFile::max_runs));
    Entry setting = settings[k];
    setting.is_override = true;
    std::vector<Variant> next;
    for (const Variant& variant : crossed)
      for (const std::string& value : values) {
        setting.value = value;
        next.push_back(variant);
        if (is_shown[k] || values.size() > 1)
          next.back().vary(setting);
        else
          next.back().settings.push_back(setting);
      }
    crossed = std::move(next);
  }
  variants.insert(variants.end(), crossed.begin(), crossed.end());
}
} // namespace

SectionDeclaration study_section() {
  return {
      "Study",
      "Several runs from one file. Any parameter is swept by its path, with a | between the "
      "values, as in set Time/Step = 0.1 | 0.05; several sweeps are crossed. A subsection Case "
      "NAME holds settings that change together, and the cases are crossed with the sweeps.",
      {{"Refine",
        "",
        "If given, what is halved from level to level to measure the order of convergence.",
        {"space", "time", "both", "none"}},
       {"Levels", "4", "The number of levels of Refine, the first included."},
       {"Norms", "l2", "The errors that the table shows, between commas; the files hold all."},
       {"Stability", "false",
        "Analyse the operator of one step instead of running: its spectral radius at the given "
        "step, and the largest stable step."},
       {"Stability search", "true",
        "Whether Stability searches for the largest stable step. That takes some fifty radii."}}};
}

SectionDeclaration file_declaration() {
  SectionDeclaration top = run_declaration();
  top.sections.insert(std::ranges::find(top.sections, "Output", &SectionDeclaration::name),
                      study_section());
  return top;
}

void Variant::vary(const Entry& setting) {
  settings.push_back(setting);
  const auto column = std::ranges::find_if(labels, [&](const auto& label) {
    return identity(setting).starts_with("definitions:/") ||
                   identity(setting).starts_with("species:")
               ? label.first == path_of(setting)
               : folded(label.first) == folded(path_of(setting));
  });
  if (column == labels.end())
    labels.emplace_back(path_of(setting), setting.value);
  else
    column->second = setting.value;
}

StudyFile::StudyFile(const std::vector<Entry>& file, const std::vector<Entry>& command_line) {
  for (const Entry& entry : file)
    add(entry);
  for (const Entry& entry : command_line) {
    const auto pin = [&](std::vector<Entry>& settings) {
      if (find_setting(settings, entry) != settings.end())
        add_setting(settings, entry);
    };
    pin(sweeps);
    for (Case& one : cases)
      pin(one.settings);
    add(entry);
  }
  check_definitions();
}

/// A misspelt name in a sweep or in --set would define something new, and change nothing.
void StudyFile::check_definitions() const {
  std::vector<Entry> all = base;
  all.insert(all.end(), sweeps.begin(), sweeps.end());
  for (const Case& one : cases)
    all.insert(all.end(), one.settings.begin(), one.settings.end());
  std::set<std::string> known;
  std::vector<std::string> defined;
  std::vector<const Entry*> changed;
  for (const Entry& entry : all) {
    known.merge(words_of(entry.value));
    if (entry.key.empty() || !identity(entry).starts_with("definitions:/"))
      continue;
    if (entry.is_override || &entry >= all.data() + base.size())
      changed.push_back(&entry);
    else
      defined.push_back(entry.key);
  }
  known.insert(defined.begin(), defined.end());
  for (const Entry* entry : changed) {
    if (known.contains(entry->key))
      continue;
    const std::string cause = "no formula uses the definition " + in_quotes(entry->key) + ".";
    if (const std::string near = suggestion(entry->key, defined); near.ends_with('?'))
      throw InputError(entry->origin, fmt::format("{} {}", cause, near));
    warn(entry->origin.text() + ": " + cause);
  }
}

void StudyFile::add(Entry entry) {
  if (!is_about_study(entry))
    return base.push_back(std::move(entry));
  entry.sections.erase(entry.sections.begin());

  std::vector<Entry>* settings = &sweeps;
  if (!entry.sections.empty() && (folded(entry.sections[0]) + " ").starts_with("case ")) {
    const std::string name = trimmed(trimmed(entry.sections[0]).substr(4));
    if (name.empty())
      throw InputError(entry.origin, "a Case section needs a name: write 'Case NAME'.");
    auto found = std::ranges::find(cases, name, &Case::name);
    if (found == cases.end())
      found = cases.insert(found, {name, {}});
    else if (entry.key.empty() && entry.sections.size() == 1 && !found->settings.empty() &&
             found->settings[0].origin.file == entry.origin.file)
      throw InputError(entry.origin, "two cases are named " + in_quotes(name) + ". Rename one.");
    settings = &found->settings;
    entry.sections.erase(entry.sections.begin());
  }
  if (entry.sections.empty() && entry.key.empty())
    return;
  if (entry.sections.empty())
    place_bare_key(entry);
  if (identity(entry) == "output:/directory")
    throw InputError(entry.origin, "the runs of a study write into run-001, run-002 and so on. Set "
                                   "Output/Directory outside the Study section.");
  add_setting(*settings, entry);
}

bool StudyFile::has_variants() const {
  return !cases.empty() || std::ranges::any_of(sweeps, is_column);
}

std::vector<Variant> StudyFile::variants() const {
  std::vector<Variant> all;
  for (const Case& one : cases.empty() ? std::vector<Case>(1) : cases) {
    std::vector<Entry> settings = sweeps;
    std::vector<bool> is_shown(settings.size());
    std::transform(settings.begin(), settings.end(), is_shown.begin(), is_column);
    for (Entry setting : one.settings) {
      setting.is_override = true;
      add_setting(settings, setting);
    }
    is_shown.resize(settings.size());
    Variant first;
    if (!one.name.empty())
      first.labels.emplace_back("Case", one.name);
    cross(settings, is_shown, first, all);
  }
  return all;
}

std::vector<Entry> StudyFile::entries(const Variant& variant) const {
  std::vector<Entry> all = base;
  all.insert(all.end(), variant.settings.begin(), variant.settings.end());
  return all;
}

std::string StudyFile::as_file(const SectionDeclaration& run) const {
  std::vector<Entry> portable(base.size());
  std::ranges::transform(base, portable.begin(), with_absolute_files);
  std::string text = print_entries(portable, run) + "subsection Study\n" + printed(sweeps, "  ");
  for (const Case& one : cases)
    text += fmt::format("  subsection Case {}\n{}  end\n", escaped(one.name),
                        printed(one.settings, "    "));
  return text + "end\n";
}

} // namespace fracstep
