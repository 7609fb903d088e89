#include "input/parameters/parameter_file.h"

#include "base/ranks.h"
#include "base/text.h"
#include "input/parameters/parameter_store.h"

#include <fmt/format.h>

#include <algorithm>

namespace fracstep {
namespace {
constexpr std::size_t max_bytes = 4 << 20; // of a file with all that it includes
constexpr std::size_t max_entries = 10000;
constexpr std::size_t max_include_depth = 16;
constexpr std::size_t max_includes = 1000;
constexpr std::size_t max_section_depth = 8;

struct Statement {
  std::string text;
  std::string comment;
  Origin origin;
};

/// Parts a line from its comment. "\#" is the sign itself.
Statement without_comment(std::string_view line, const Origin& origin) {
  std::string text;
  std::size_t i = 0;
  for (; i < line.size() && line[i] != '#'; ++i)
    text += line.substr(i).starts_with("\\#") ? line[++i] : line[i];
  const auto is_filled = [&](std::size_t k) {
    return k < line.size() && line[k] != ' ' && line[k] != '\t';
  };
  if (i > 0 && is_filled(i - 1) && is_filled(i + 1))
    warn(fmt::format("{}: {} is read as a comment. Put a space before a comment, or write \\# "
                     "for the sign itself.",
                     origin.text(), in_quotes(line.substr(i))));
  return {trimmed(text), i < line.size() ? trimmed(line.substr(i + 1)) : "", origin};
}

/// The lines that say something, with continuation lines joined.
std::vector<Statement> statements_of(std::string_view text, const std::string& file) {
  std::vector<Statement> statements;
  bool continues = false;
  for (unsigned number = 1; !text.empty(); ++number) {
    const std::size_t length = std::min(text.find('\n'), text.size());
    Statement line = without_comment(text.substr(0, length), {file, number, ""});
    text.remove_prefix(std::min(length + 1, text.size()));
    if (line.text.empty()) {
      continues = continues && !line.comment.empty();
      continue;
    }
    const bool is_continuation = std::exchange(continues, line.text.ends_with('\\'));
    if (continues)
      line.text.pop_back();
    if (is_continuation)
      statements.back().text += line.text;
    else
      statements.push_back(std::move(line));
  }
  return statements;
}

/// "Section/Key = value", within the given sections.
Entry assignment(std::string_view text, std::vector<std::string> sections, const Origin& origin,
                 std::string_view form) {
  const std::size_t equals = text.find('=');
  const std::vector<std::string> path = split(text.substr(0, equals), '/');
  if (equals == std::string_view::npos || path.empty() || path.size() > max_section_depth ||
      std::ranges::count(path, "") > 0)
    throw InputError(origin, fmt::format("{} is not a setting. Write {}.", in_quotes(text), form));
  sections.insert(sections.end(), path.begin(), path.end() - 1);
  return {std::move(sections), path.back(), trimmed(text.substr(equals + 1)), origin};
}

class Reader {
public:
  std::vector<Entry> entries;

  void read(const std::filesystem::path& file, const Origin& named_at) {
    const std::string text = read_text_file(file, max_bytes, named_at);
    enter(file, text.size(), named_at);
    std::vector<Origin> opened;
    for (const Statement& statement : statements_of(text, file.string()))
      interpret(statement, opened);
    if (!opened.empty())
      throw InputError(opened.back(), fmt::format("the subsection {} has no 'end'. Add one.",
                                                  in_quotes(sections.back())));
    open_files.pop_back();
  }

private:
  void enter(const std::filesystem::path& file, std::size_t size, const Origin& named_at) {
    std::error_code ignored;
    const std::string identity = ranks::broadcast(weakly_canonical(file, ignored).string());
    if (std::ranges::count(open_files, identity) > 0)
      throw InputError(named_at, fmt::format("'{}' includes itself, directly or through other "
                                             "files. Remove this circular include.",
                                             file.string()));
    open_files.push_back(identity);
    bytes += size;
    if (open_files.size() > max_include_depth)
      throw InputError(named_at, fmt::format("includes are nested deeper than the limit of {}.",
                                             max_include_depth));
    if (bytes > max_bytes || ++files > max_includes)
      throw InputError(named_at, fmt::format("the includes pass the limit of {} files or {} MB.",
                                             max_includes, max_bytes >> 20));
  }

  void interpret(const Statement& statement, std::vector<Origin>& opened) {
    const auto& [text, comment, origin] = statement;
    const std::size_t length = std::min(text.find_first_of(" \t"), text.size());
    const std::string keyword = folded(text.substr(0, length));
    const std::string rest = trimmed(text.substr(length));
    if (entries.size() >= max_entries)
      throw InputError(origin, fmt::format("the file passes the limit of {} settings and sections.",
                                           max_entries));

    if (keyword == "set") {
      entries.push_back(assignment(rest, sections, origin, "'set Key = value'"));
      entries.back().is_marked_default = comment == "default";
    } else if ((keyword == "subsection" || keyword == "include") && rest.empty()) {
      throw InputError(origin, fmt::format("'{}' needs a name after it.", keyword));
    } else if (keyword == "subsection") {
      if (sections.size() >= max_section_depth)
        throw InputError(origin, fmt::format("subsections are nested deeper than the limit of {}. "
                                             "Close each with 'end'.",
                                             max_section_depth));
      sections.push_back(rest);
      opened.push_back(origin);
      entries.push_back({sections, "", "", origin});
    } else if (keyword == "end") {
      if (!rest.empty())
        throw InputError(origin, "'end' stands alone on its line. Remove " + in_quotes(rest) + ".");
      if (opened.empty())
        throw InputError(origin, "this 'end' closes no subsection. Remove it.");
      sections.pop_back();
      opened.pop_back();
    } else if (keyword == "include" || (keyword == "input" && !rest.empty())) {
      read(path_named_at(rest, origin), origin);
    } else {
      throw InputError(origin, fmt::format("cannot read the line {}. {}", in_quotes(text),
                                           advice(keyword, text)));
    }
  }

  static std::string advice(const std::string& keyword, const std::string& text) {
    std::string near = suggestion(keyword, {"set", "subsection", "end", "include"});
    if (near.ends_with('?'))
      return near;
    if (text.find('=') != std::string::npos)
      return "A setting starts with 'set'.";
    return "A line starts with set, subsection, end or include, and a comment with #.";
  }

  std::vector<std::string> sections;
  std::vector<std::string> open_files;
  std::size_t bytes = 0, files = 0;
};
} // namespace

std::filesystem::path path_named_at(std::string text, const Origin& origin) {
  if (text.size() > 1 && (text[0] == '"' || text[0] == '\'') && text.back() == text[0])
    text = text.substr(1, text.size() - 2);
  std::ranges::replace(text, '\\', '/');
  return std::filesystem::path(origin.file).parent_path() / text;
}

std::vector<Entry> read_parameter_file(const std::filesystem::path& file) {
  Reader reader;
  reader.read(file, {});
  return std::move(reader.entries);
}

Entry parse_setting(std::string_view setting) {
  std::string line = plain_text(setting).value_or(std::string(setting));
  std::ranges::replace(line, '\n', ' ');
  Entry entry = assignment(line, {}, {"--set", 0, ""}, "--set \"Section/Key=value\"");
  entry.is_override = true;
  return entry;
}

} // namespace fracstep
