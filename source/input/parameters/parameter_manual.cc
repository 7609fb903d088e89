#include "base/text.h"
#include "input/parameters/parameter_store.h"

#include <fmt/format.h>

#include <sstream>
#include <utility>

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

/// A paragraph as comment lines.
std::string comment(const std::string& paragraph, const std::string& indent) {
  constexpr std::size_t width = 96;
  std::istringstream words(paragraph);
  std::string text;
  std::string line;
  for (std::string word; words >> word;) {
    if (!line.empty() && line.size() + 1 + word.size() > width)
      text += std::exchange(line, "") + "\n";
    line += line.empty() ? indent + "# " : " ";
    line += word;
  }
  return line.empty() ? text : text + line + "\n";
}

/// `mark` turns the settings into comments.
std::string printed_keys(const std::vector<Key>& keys, const std::string& indent,
                         const std::string& mark) {
  std::string text;
  for (const Key& key : keys)
    text += fmt::format("{}{}{}{}{}\n", comment(described(key, ""), indent), indent, mark,
                        trimmed(fmt::format("set {} = {}", key.name, escaped(key.default_value))),
                        mark.empty() ? " # default" : "");
  return text;
}

/// A labelled section has an effect by being there, so it is only shown.
std::string printed(const SectionDeclaration& section) {
  const std::string mark = section.has_label() ? "# " : "";
  std::string text = fmt::format("{}{}subsection {}\n{}", comment(section.help, ""), mark,
                                 title(section), printed_keys(section.keys, "  ", mark));
  if (section.kind == SectionDeclaration::Kind::open) {
    for (const SectionDeclaration& choice : section.sections)
      if (choice.has_label())
        text += fmt::format("\n{}  # subsection {}\n{}  # end\n", comment(choice.help, "  "),
                            title(choice), printed_keys(choice.keys, "    ", "# "));
      else if (!choice.keys.empty())
        text += fmt::format("\n  # --- With {}:\n{}", choice.name,
                            printed_keys(choice.keys, "  ", "# "));
  }
  return text + mark + "end\n";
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
    if (section.kind != SectionDeclaration::Kind::variable) // else it repeats one of the top level
      append_markdown(page, inner, level + 1);
}
} // namespace

std::string print_defaults(const SectionDeclaration& declaration) {
  std::string file = printed_keys(declaration.keys, "", "");
  for (const SectionDeclaration& section : declaration.sections)
    file += "\n" + printed(section);
  return file;
}

std::string print_markdown(const SectionDeclaration& declaration) {
  std::string page = "# Parameters\n";
  append_markdown(page, declaration, 1);
  return page;
}

} // namespace fracstep
