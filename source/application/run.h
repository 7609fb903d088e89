#pragma once

#include "input/parameters/parameter_file.h"
#include "output/output_settings.h"
#include "output/summary.h"

namespace fracstep {

struct RunOptions {
  OutputTarget target;
  bool check = false; ///< validate everything, and write nothing
  bool quiet = false;
  bool in_study = false; ///< the result keeps its field
  /// It is a level of a study of convergence, which is coarse by design and needs no warning of
  /// that.
  bool measures_errors = false;
};

constexpr const char* out_of_memory =
    "out of memory. Use fewer cells or a lower degree, or run on a larger machine.";

/// The top level, with all sections but Study.
SectionDeclaration run_declaration();

struct SchemeListing {
  std::string name, description;
  std::vector<Key> keys;
};

/// By name.
std::vector<SchemeListing> list_schemes();
std::vector<SchemeListing> list_flow_models();

/// Whether the scheme that the file names has a grid of its own. It declares its keys.
/// Collective.
bool scheme_makes_grid(Parameters& parameters);

/// The last solution of a run, with its mesh.
struct FinalField;

struct RunResult {
  Summary summary;
  double smallest_cell = 0, step = 0;
  std::shared_ptr<const FinalField> field;
};

/// The L2 norm of the difference, for each species and then for the flow. Collective.
std::vector<double> l2_distance(const FinalField& coarse, const FinalField& fine);

/// Throws an InputError on bad input and on a refusal. A run that fails has Status::failed, and
/// has written its summary. Prints no closing summary. Collective.
RunResult run_one(Parameters& parameters, const RunOptions& options);

} // namespace fracstep
