// A checkpoint is checkpoint/N.head and checkpoint/N.part-R for each rank R that wrote it. The head
// comes last and by a rename, so it vouches for the parts. doc/output.md gives the format.

#include "output/checkpoint.h"

#include "base/ranks.h"
#include "output/file.h"

#include <fracstep/input/error.h>

#include <fmt/format.h>
#include <libdeflate.h>

#include <algorithm>
#include <bit>
#include <charconv>
#include <optional>

namespace fracstep {
namespace fs = std::filesystem;
namespace {
static_assert(std::endian::native == std::endian::little);

using Word = std::uint64_t;
constexpr std::string_view magic = "fracstep checkpoint\n";
constexpr Word format_version = 1;

/// Unlike damage, this is no reason to fall back to the checkpoint before.
constexpr std::string_view too_new = "was written by a newer fracstep";

fs::path folder_of(const fs::path& output_directory) {
  return output_directory / "checkpoint";
}

fs::path head_file(const fs::path& folder, Word serial) {
  return folder / fmt::format("{:06}.head", serial);
}

fs::path part_file(const fs::path& folder, Word serial, Word part) {
  return folder / fmt::format("{:06}.part-{}", serial, part);
}

/// The serial number of a head, of the draft of a head, or of a part.
std::optional<Word> serial_of(const std::string& name) {
  Word serial = 0, part = 0;
  const char* end = name.data() + name.size();
  std::from_chars(name.data() + (name.starts_with('.') ? 1 : 0), end, serial);
  std::from_chars(name.data() + (name.rfind('-') + 1), end, part);
  const fs::path head = head_file({}, serial);
  if (name == head || name == draft_of(head) || name == part_file({}, serial, part))
    return serial;
  return {};
}

/// Of those that have a head, the newest first.
std::vector<Word> serials_in(const fs::path& folder) {
  std::vector<Word> serials;
  for (const std::string& name : names_in(folder))
    if (const auto serial = serial_of(name); serial && name.ends_with(".head"))
      serials.push_back(*serial);
  std::sort(serials.rbegin(), serials.rend());
  return serials;
}

void remove_all_but(const fs::path& folder, const std::vector<Word>& kept) {
  std::error_code ignored;
  for (const bool heads : {true, false})
    for (const std::string& name : names_in(folder))
      if (const auto serial = serial_of(name);
          serial && name.ends_with(".head") == heads &&
          std::find(kept.begin(), kept.end(), *serial) == kept.end())
        fs::remove(folder / name, ignored);
}

/// Bytes that end in their checksum. The seed ties them to their place.
class Writer {
public:
  void raw(const void* data, std::size_t size) {
    bytes.append(static_cast<const char*>(data), size);
  }
  void word(Word value) { raw(&value, sizeof(value)); }
  void text(std::string_view value) {
    word(value.size());
    bytes += value;
  }
  const std::string& sealed(Word seed) {
    word(libdeflate_crc32(seed, bytes.data(), bytes.size()));
    return bytes;
  }

private:
  std::string bytes;
};

class Reader {
public:
  Reader(fs::path path, std::string content, Word seed)
      : file(std::move(path)), bytes(std::move(content)) {
    Word checksum = 0;
    if (bytes.size() < sizeof(checksum))
      fail();
    const std::size_t size = bytes.size() - sizeof(checksum);
    std::memcpy(&checksum, &bytes[size], sizeof(checksum));
    bytes.resize(size);
    if (checksum != libdeflate_crc32(seed, bytes.data(), size))
      fail();
  }
  std::string_view raw(std::size_t size) {
    if (size > bytes.size() - position)
      fail();
    position += size;
    return {bytes.data() + position - size, size};
  }
  template <typename Plain>
  void append_to(std::vector<Plain>& items, std::size_t count) {
    const std::string_view data = raw(count * sizeof(Plain));
    items.resize(items.size() + count);
    std::copy(data.begin(), data.end(),
              reinterpret_cast<char*>(items.data() + items.size() - count));
  }
  Word word() {
    Word value = 0;
    std::memcpy(&value, raw(sizeof(value)).data(), sizeof(value));
    return value;
  }
  std::string text() { return std::string(raw(word())); }

  [[noreturn]] void fail() const {
    throw InputError(fmt::format("the checkpoint file {} is truncated or damaged", file.string()));
  }

private:
  fs::path file;
  std::string bytes;
  std::size_t position = 0;
};

/// Parts are cut into chunks with a checksum each, so that any rank can read any of them.
struct Chunking {
  explicit Chunking(std::size_t values_per_cell)
      : cell_bytes(2 * sizeof(Word) + values_per_cell * sizeof(double)),
        cells(std::max<std::size_t>((1 << 18) / cell_bytes, 1)) {}

  std::size_t count(std::size_t n_cells) const { return (n_cells + cells - 1) / cells; }
  std::size_t bytes(std::size_t n_cells) const {
    return n_cells * cell_bytes + count(n_cells) * sizeof(Word);
  }

  std::size_t cell_bytes, cells;
};

Word chunk_seed(Word serial, Word part, Word first_cell) {
  const std::array<Word, 3> place = {serial, part, first_cell};
  return libdeflate_crc32(0, place.data(), sizeof(place));
}

void write_part(const fs::path& folder, Word serial, const Checkpoint& checkpoint) {
  const std::size_t width = checkpoint.values_per_cell;
  const Chunking chunking(width);
  OutputFile output(part_file(folder, serial, ranks::index()));
  for (std::size_t first = 0; first < checkpoint.cells.size(); first += chunking.cells) {
    const std::size_t count = std::min(chunking.cells, checkpoint.cells.size() - first);
    Writer chunk;
    chunk.raw(&checkpoint.cells[first], count * sizeof(checkpoint.cells[0]));
    chunk.raw(checkpoint.values.data() + first * width, count * width * sizeof(double));
    output.append(chunk.sealed(chunk_seed(serial, ranks::index(), first)));
  }
  output.sync();
  output.close();
}

std::string head_bytes(const Checkpoint& checkpoint, const std::vector<Word>& cells_by_part) {
  Writer head;
  head.raw(magic.data(), magic.size());
  head.word(format_version);
  head.word(checkpoint.values_per_cell);
  head.word(cells_by_part.size());
  for (const Word cells : cells_by_part)
    head.word(cells);
  head.word(checkpoint.numbers.size());
  for (const auto& [name, number] : checkpoint.numbers) {
    head.text(name);
    head.word(std::bit_cast<Word>(number));
  }
  head.word(checkpoint.texts.size());
  for (const auto& [name, text] : checkpoint.texts) {
    head.text(name);
    head.text(text);
  }
  return head.sealed(0);
}

/// Returns the number of cells in each part.
std::vector<Word> read_head(const fs::path& file, std::string bytes, Checkpoint& checkpoint) {
  Reader head(file, std::move(bytes), 0);
  if (head.raw(magic.size()) != magic)
    head.fail();
  if (const Word version = head.word(); version > format_version)
    throw InputError(fmt::format("the checkpoint {} {}: it has format {}, and this version reads "
                                 "up to {}. Resume with that fracstep.",
                                 file.string(), too_new, version, format_version));
  checkpoint.values_per_cell = head.word();
  std::vector<Word> cells_by_part;
  for (Word left = head.word(); left > 0; --left)
    cells_by_part.push_back(head.word());
  for (Word left = head.word(); left > 0; --left) {
    std::string name = head.text();
    checkpoint.numbers.emplace_back(std::move(name), std::bit_cast<double>(head.word()));
  }
  for (Word left = head.word(); left > 0; --left) {
    std::string name = head.text();
    checkpoint.texts.emplace_back(std::move(name), head.text());
  }
  return cells_by_part;
}

void read_share(const fs::path& folder, Word serial, const std::vector<Word>& cells_by_part,
                Checkpoint& checkpoint) {
  const Chunking chunking(checkpoint.values_per_cell);
  std::size_t n_chunks = 0, chunk = 0;
  for (const Word cells : cells_by_part)
    n_chunks += chunking.count(cells);
  for (Word part = 0; part < cells_by_part.size(); ++part)
    for (std::size_t first = 0; first < cells_by_part[part]; first += chunking.cells) {
      if (chunk++ * ranks::count() / n_chunks != ranks::index())
        continue;
      const fs::path file = part_file(folder, serial, part);
      if (std::error_code ignored; !fs::exists(file, ignored))
        throw InputError(fmt::format("the checkpoint file {} is missing", file.string()));
      const std::size_t count = std::min(chunking.cells, cells_by_part[part] - first);
      Reader reader(file, read_bytes(file, chunking.bytes(first), chunking.bytes(count)),
                    chunk_seed(serial, part, first));
      reader.append_to(checkpoint.cells, count);
      reader.append_to(checkpoint.values, count * checkpoint.values_per_cell);
    }
}

std::vector<Word> agreed_serials(const fs::path& folder) {
  return ranks::gather(ranks::is_first() ? serials_in(folder) : std::vector<Word>());
}
} // namespace

double Checkpoint::number(std::string_view name) const {
  for (const auto& [known, value] : numbers)
    if (known == name)
      return value;
  throw InputError(fmt::format("the checkpoint has no '{}', so it cannot be resumed.", name));
}

Word write_checkpoint(const fs::path& output_directory, const Checkpoint& checkpoint, Word kept) {
  const fs::path folder = folder_of(output_directory);
  const std::vector<Word> earlier = agreed_serials(folder);
  const Word serial = earlier.empty() ? 1 : earlier[0] + 1;
  const std::vector<Word> cells_by_part = ranks::gather<Word>({checkpoint.cells.size()});
  try {
    on_first_rank([&] {
      std::error_code failure;
      if (fs::create_directories(folder, failure))
        sync_to_disk(output_directory);
      if (failure)
        throw RunError(fmt::format("cannot make {}: {}.", folder.string(), failure.message()));
    });
    ranks::together([&] { write_part(folder, serial, checkpoint); });
    on_first_rank([&] {
      sync_to_disk(folder);
      replace_file(head_file(folder, serial), head_bytes(checkpoint, cells_by_part),
                   Durability::on_disk);
      remove_all_but(folder, {serial, kept});
    });
  } catch (const RunError& error) {
    on_first_rank([&] { remove_all_but(folder, earlier); });
    throw RunError(
        fmt::format("{}{}", error.what(),
                    earlier.empty() ? "" : " The earlier checkpoint is intact: see --resume."));
  }
  return serial;
}

Checkpoint read_checkpoint(const fs::path& output_directory) {
  const fs::path folder = folder_of(output_directory);
  std::string damage;
  for (const Word serial : agreed_serials(folder)) {
    const fs::path file = head_file(folder, serial);
    const std::string head = ranks::broadcast(ranks::is_first() ? read_bytes(file) : "");
    try {
      Checkpoint checkpoint;
      checkpoint.serial = serial;
      const std::vector<Word> cells_by_part = read_head(file, head, checkpoint);
      ranks::together([&] { read_share(folder, serial, cells_by_part, checkpoint); });
      if (!damage.empty())
        warn(damage + "; resuming from the checkpoint before it.");
      return checkpoint;
    } catch (const InputError& error) {
      if (std::string_view(error.what()).find(too_new) != std::string_view::npos)
        throw;
      if (damage.empty())
        damage = error.what();
    }
  }
  if (damage.empty())
    throw InputError(fmt::format("there is no checkpoint in {}. Run without --resume, or name the "
                                 "directory of the run with --output.",
                                 output_directory.string()));
  throw InputError(damage + ", and no earlier checkpoint is whole. Restore it from a copy, or "
                            "start afresh with --overwrite.");
}

bool has_checkpoint(const fs::path& output_directory) {
  return !serials_in(folder_of(output_directory)).empty();
}

void remove_checkpoints(const fs::path& output_directory) {
  const fs::path folder = folder_of(output_directory);
  remove_all_but(folder, {});
  if (std::error_code ignored; fs::is_directory(fs::symlink_status(folder, ignored)))
    fs::remove(folder, ignored); // only if it is empty
}

} // namespace fracstep
