#pragma once

#include <string>
#include <vector>

namespace fracstep {

struct Command {
  enum class Action { run, help, version, list_schemes, print_parameters, print_markdown };

  Action action = Action::run;
  std::string file;
  std::vector<std::string> settings;
  std::string output;
  bool check = false, resume = false, overwrite = false, quiet = false;
  std::string help; ///< the text of --help
};

/// Throws an InputError. The arguments do not include the name of the program.
Command parse_command_line(const std::vector<std::string>& arguments);

} // namespace fracstep
