#include "program/command_line.h"

#include "base/text.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

namespace fracstep {
namespace {
constexpr const char* usage =
    R"(Solves the advection-diffusion-reaction problem of a parameter file.

Usage: fracstep FILE.prm [options]
       mpirun -np 4 fracstep FILE.prm [options]
       fracstep --list-schemes | --print-parameters | --version | --help
)";

constexpr const char* footer = R"(
Exit status: 0 done, 1 the run failed or was interrupted, 2 bad input.
To start a new problem:  fracstep --print-parameters > problem.prm
)";

[[noreturn]] void reject(const std::string& cause) {
  throw InputError(cause + " See 'fracstep --help'.");
}

void reject_spare_arguments(const CLI::App& app) {
  std::vector<std::string> names;
  for (const CLI::Option* option : app.get_options())
    for (const std::string& name : option->get_lnames())
      names.push_back("--" + name);
  for (const std::string& word : app.remaining()) {
    if (word == "--")
      continue;
    if (!word.starts_with('-'))
      reject("unexpected argument " + in_quotes(word) +
             ". Give one parameter file, and each setting in quotes after its own --set.");
    const std::string near = suggestion(word.substr(0, word.find('=')), names);
    reject("unknown option " + in_quotes(word) + "." + (near.ends_with('?') ? " " + near : ""));
  }
}

/// The options of a run mean nothing to a question such as --list-schemes.
void reject_unused_options(const CLI::App& app, const std::string& question) {
  for (const char* name : {"--output", "--check", "--resume", "--overwrite"})
    if (app.count(name) > 0)
      reject(std::string(name) + " has no meaning with " + question + ".");
}
} // namespace

Command parse_command_line(const std::vector<std::string>& arguments) {
  Command command;
  std::string format;
  CLI::App app;
  app.allow_extras()->set_help_flag();
  app.add_option("FILE", command.file)->group("");
  app.add_option("--set", command.settings,
                 "Override a parameter: --set \"Mesh/Cells=64\". May be repeated")
      ->allow_extra_args(false)
      ->option_text("SETTING");
  app.add_option("--output", command.output, "Write here, not in output/<name of the file>")
      ->multi_option_policy(CLI::MultiOptionPolicy::TakeLast)
      ->option_text("DIR");
  app.add_flag("--check", command.check, "Validate the input and the mesh, and write nothing");
  app.add_flag("--resume", command.resume, "Continue an interrupted run or study");
  app.add_flag("--overwrite", command.overwrite, "Discard the checkpoint of an unfinished run");
  app.add_flag("--quiet", command.quiet, "Print only warnings and errors");
  app.add_flag("--list-schemes")
      ->description("List the time schemes; with FILE, those of its plugins too");
  app.add_flag("--print-parameters{prm}", format,
               "Print every parameter with its default; =markdown gives a table");
  app.add_flag("--version")->description("Print the version");
  app.add_flag("-h,--help")->description("Print this help");

  try {
    app.parse(std::vector<std::string>(arguments.rbegin(), arguments.rend()));
  } catch (const CLI::ArgumentMismatch& error) {
    const std::string message = error.what();
    reject(message.ends_with("missing") ? message.substr(0, message.find(':')) + " needs a value."
                                        : message + ".");
  } catch (const CLI::Error& error) {
    reject(std::string(error.what()) + ".");
  }

  if (app.count("--help") > 0) {
    std::string options = CLI::Formatter().make_groups(&app, CLI::AppFormatMode::Normal);
    if (const std::size_t start = options.find("{prm}"); start != std::string::npos)
      options.replace(start, 5, "     ");
    command.help = usage + options + footer;
    command.action = Command::Action::help;
    return command;
  }
  reject_spare_arguments(app);
  if (app.count("--version") > 0) {
    command.action = Command::Action::version;
  } else if (app.count("--list-schemes") > 0) {
    reject_unused_options(app, "--list-schemes");
    command.action = Command::Action::list_schemes;
  } else if (app.count("--print-parameters") > 0) {
    reject_unused_options(app, "--print-parameters");
    if (format != "prm" && folded(format) != "markdown")
      reject("--print-parameters has the formats prm and markdown, not " + in_quotes(format) + ".");
    command.action =
        format == "prm" ? Command::Action::print_parameters : Command::Action::print_markdown;
  } else if (command.file.empty()) {
    reject("no parameter file is given. Write 'fracstep FILE.prm'.");
  } else if (command.resume && command.overwrite) {
    reject("--resume continues an unfinished run and --overwrite discards it. Give one of them.");
  } else if (app.count("--output") > 0 && command.output.empty()) {
    reject("--output needs the name of a directory.");
  }
  return command;
}

} // namespace fracstep
