#include "input/parameter_store.h"
#include "input/text.h"

#include <fmt/core.h>

namespace fracstep {
namespace {
std::string title(const SectionDeclaration& section) {
  return section.has_label() ? section.name + " NAME" : section.name;
}

/// The help of a key, and its choices between `mark`s.
std::string described(const Key& key, std::string_view mark) {
  std::vector<std::string> choices;
  for (const std::string& choice : key.choices) {
    std::vector<std::string> names = split(choice, '=');
    for (std::string& name : names)
      name = fmt::format("{0}{1}{0}", mark, name);
    if (names.size() > 1)
      names[0] += " (also " + listed({names.begin() + 1, names.end()}) + ")";
    if (!names.empty())
      choices.push_back(names[0]);
  }
  if (choices.empty())
    return key.help;
  return fmt::format("{}{} One of {}.", key.help, key.help.ends_with('.') ? "" : ".",
                     listed(choices, "or"));
}

std::string commented(const std::string& text) {
  std::string result = "# ";
  for (const char letter : trimmed(text))
    result += letter == '\n' ? "\n# " : std::string(1, letter);
  return result + "\n";
}

/// The section with its own keys, without ParameterHandler's heading.
std::string printed(const SectionDeclaration& section) {
  const SectionPath path = section.name.empty() ? SectionPath() : SectionPath{title(section)};
  Handler handler;
  handler.declare(path);
  for (const Key& key : section.keys)
    handler.declare(path, {key.name, key.default_value + " # default", described(key, "")});
  const std::string text = handler.print();
  const std::size_t heading_end = text.find("---\n");
  return trimmed(heading_end == std::string::npos ? text : text.substr(heading_end + 4)) + "\n";
}

/// Markdown that shows the text as it is, within a table; code spans are kept.
std::string table_cell(const std::string& text) {
  std::string cell;
  bool is_code = false;
  for (const char letter : text) {
    is_code = is_code != (letter == '`');
    if (letter == '|' || (!is_code && (letter == '*' || letter == '<')))
      cell += '\\';
    cell += letter == '\n' ? ' ' : letter;
  }
  return cell;
}

void append_markdown(std::string& page, const SectionDeclaration& section, std::size_t level) {
  if (!section.name.empty())
    page += fmt::format("\n{} {}\n", std::string(level, '#'), title(section));
  if (!section.help.empty())
    page += "\n" + table_cell(section.help) + "\n";
  if (!section.keys.empty())
    page += "\n| Key | Default | Meaning |\n|---|---|---|\n";
  for (const Key& key : section.keys)
    page += fmt::format("| {} | {} | {} |\n", key.name,
                        key.default_value.empty() ? "" : table_cell("`" + key.default_value + "`"),
                        table_cell(described(key, "`")));
  for (const SectionDeclaration& inner : section.sections)
    if (section.name.empty() || !inner.has_label()) // else it repeats one of the top level
      append_markdown(page, inner, level + 1);
}
} // namespace

std::string print_defaults(const SectionDeclaration& declaration) {
  std::string file = printed(declaration);
  for (const SectionDeclaration& section : declaration.sections) {
    // A labelled section has an effect by being there, so it is only shown.
    file += "\n" + commented(section.help) +
            (section.has_label() ? commented(printed(section)) : printed(section));
  }
  return file;
}

std::string print_markdown(const SectionDeclaration& declaration) {
  std::string page = "# Parameters\n";
  append_markdown(page, declaration, 1);
  return page;
}

} // namespace fracstep
