#include "output/frames/encoding.h"

#include <boost/locale/utf.hpp>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <libdeflate.h>

#include <charconv>
#include <cmath>
#include <memory>

namespace fracstep {
namespace {
bool is_number(std::string_view text) {
  if (text.starts_with('+'))
    text.remove_prefix(1);
  double number = 0;
  const char* end = text.data() + text.size();
  return !text.empty() && std::from_chars(text.data(), end, number).ptr == end &&
         std::isfinite(number);
}
} // namespace

std::string printable(std::string_view text) {
  namespace utf = boost::locale::utf;
  std::string result;
  for (const char *next = text.data(), *end = next + text.size(); next != end;) {
    const char* first = next;
    const utf::code_point code = utf::utf_traits<char>::decode(next, end);
    if (code == utf::illegal || code == utf::incomplete || code == 0xfffe || code == 0xffff) {
      result += "\uFFFD";
      next = first + 1;
    } else if (code < 0x20 || (code >= 0x7f && code < 0xa0)) {
      result += ' ';
    } else {
      result.append(first, next);
    }
  }
  return result;
}

std::string xml_escaped(std::string_view text) {
  std::string result;
  for (const char letter : printable(text))
    if (std::string_view("<>&\"'").find(letter) == std::string_view::npos)
      result += letter;
    else
      result += fmt::format("&#{};", static_cast<int>(letter));
  return result;
}

std::string csv_cell(std::string_view text) {
  std::string cell = printable(text);
  const std::size_t first = cell.find_first_not_of(' ');
  if (first != std::string::npos && cell.find_first_of("=+-@") == first && !is_number(cell))
    cell.insert(0, 1, '\'');
  if (cell.find_first_of(",;\"") == std::string::npos)
    return cell;
  std::string quoted = "\"";
  for (const char letter : cell)
    quoted.append(letter == '"' ? 2 : 1, letter);
  return quoted + '"';
}

std::string csv_cell(double number) {
  return std::isfinite(number) ? fmt::to_string(number) : std::string();
}

std::string csv_line(const std::vector<std::string>& cells) {
  return fmt::format("{}\n", fmt::join(cells, ","));
}

std::vector<std::string> csv_cells(std::string_view line) {
  std::vector<std::string> cells(1);
  bool in_quotes = false;
  for (const char letter : line) {
    in_quotes = in_quotes != (letter == '"');
    if (letter == ',' && !in_quotes)
      cells.emplace_back();
    else
      cells.back() += letter;
  }
  return cells;
}

std::string csv_unquoted(std::string_view cell) {
  if (!cell.starts_with('"'))
    return std::string(cell);
  std::string text;
  for (std::size_t k = 1; k + 1 < cell.size(); k += cell[k] == '"' ? 2 : 1)
    text += cell[k];
  return text;
}

std::string base64(std::string_view bytes) {
  constexpr const char* digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text((bytes.size() + 2) / 3 * 4, '=');
  char* next = text.data();
  for (std::size_t first = 0; first < bytes.size(); first += 3) {
    const std::size_t count = std::min<std::size_t>(3, bytes.size() - first);
    unsigned bits = 0;
    for (std::size_t k = 0; k < count; ++k)
      bits |= static_cast<unsigned char>(bytes[first + k]) << (16 - 8 * k);
    for (std::size_t k = 0; k <= count; ++k)
      *next++ = digits[(bits >> (18 - 6 * k)) & 63];
  }
  return text;
}

void zlib_compress(std::string_view bytes, Compression compression, std::string& stream) {
  using Compressor = std::unique_ptr<libdeflate_compressor, void (*)(libdeflate_compressor*)>;
  thread_local const Compressor storing(libdeflate_alloc_compressor(0), libdeflate_free_compressor);
  thread_local const Compressor fast(libdeflate_alloc_compressor(1), libdeflate_free_compressor);
  thread_local std::string room;
  libdeflate_compressor* compressor = (compression == Compression::fast ? fast : storing).get();
  if (compressor == nullptr)
    throw std::bad_alloc();
  room.resize(std::max(room.size(), libdeflate_zlib_compress_bound(compressor, bytes.size())));
  stream.assign(room.data(), libdeflate_zlib_compress(compressor, bytes.data(), bytes.size(),
                                                      room.data(), room.size()));
}

} // namespace fracstep
