#pragma once

#include "input/parameters/parameter_file.h"
#include "output/summary.h"

#include <functional>

namespace fracstep {

/// The keys of Study itself. Its sweeps and cases never reach a Parameters.
SectionDeclaration study_section();

/// All that a parameter file may hold: the sections of a run, and Study.
SectionDeclaration file_declaration();

/// What sets one run of a study apart from the file.
struct Variant {
  std::vector<Entry> settings;
  NamedTexts labels; ///< the columns of its row

  /// Adds a setting, and shows it in a column.
  void vary(const Entry& setting);
};

/// The entries of a parameter file, with the sweeps and cases of its Study section taken apart.
/// A case overrides the sweeps, and the command line overrides both.
class StudyFile {
public:
  StudyFile(const std::vector<Entry>& file, const std::vector<Entry>& command_line);

  /// Whether there is a sweep or a case, even if only one run comes of it.
  bool has_variants() const;

  /// Each case crossed with the sweeps, of which the last changes fastest. At least one.
  std::vector<Variant> variants() const;

  /// All entries of one run.
  std::vector<Entry> entries(const Variant& variant) const;

  /// A parameter file that repeats the study from any directory. `run` has no Study section.
  std::string as_file(const SectionDeclaration& run) const;

  /// Called with the key Plugins of each run, before its scheme is looked for.
  std::function<void(const Value&)> load_plugins = [](const Value&) {};

  static constexpr std::size_t max_runs = 10000;

private:
  struct Case {
    std::string name;
    std::vector<Entry> settings;
  };

  void add(Entry entry);
  void check_definitions() const;

  std::vector<Entry> base;
  std::vector<Entry> sweeps; ///< under the paths that they set, with all their values
  std::vector<Case> cases;
};

} // namespace fracstep
