#pragma once

#include <string>
#include <vector>

namespace fracstep {

/// Valid UTF-8 on one line, with no control characters: safe for a terminal.
std::string printable(std::string_view text);

/// For content and attribute values, in XML and HTML.
std::string xml_escaped(std::string_view text);

/// Quoted if need be. What a spreadsheet would take for a formula gets an apostrophe in front.
std::string csv_cell(std::string_view text);

/// With all its digits; empty if it is not finite.
std::string csv_cell(double number);

std::string csv_line(const std::vector<std::string>& cells);

/// The cells of a line as they are written, quotes included.
std::vector<std::string> csv_cells(std::string_view line);

/// The text of a cell without its quotes.
std::string csv_unquoted(std::string_view cell);

std::string base64(std::string_view bytes);

enum class Compression { none, fast };

/// Writes a zlib stream over `stream`, whose memory is reused. Threads may call it at once.
void zlib_compress(std::string_view bytes, Compression compression, std::string& stream);

} // namespace fracstep
