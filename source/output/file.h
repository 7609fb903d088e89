#pragma once

#include <filesystem>
#include <functional>
#include <string>

namespace fracstep {

/// A file open for writing, without a buffer. Every failure is a RunError, on this rank alone,
/// that names the file and the cause.
class OutputFile {
public:
  enum class Opening { emptied, as_it_is };

  explicit OutputFile(std::filesystem::path file, Opening opening = Opening::emptied);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void append(std::string_view bytes);

  /// Writes over the end of the file, which is `ending`. If that fails, the file is as before.
  void replace_ending(std::string_view ending, std::string_view bytes);

  /// Returns when the content is on the disk.
  void sync();

  /// Some file systems report a full disk only here.
  void close();

private:
  std::filesystem::path path;
  int descriptor;
  std::size_t size = 0;
};

enum class Durability { cached, on_disk };

/// A reader sees the old content or the new, never a part.
void replace_file(const std::filesystem::path& file, std::string_view content,
                  Durability durability = Durability::cached);

/// Where replace_file keeps the new content until it is whole.
std::filesystem::path draft_of(const std::filesystem::path& file);

/// Returns when a file, or the list of files of a directory, is on the disk.
void sync_to_disk(const std::filesystem::path& path);

/// Shorter than asked for at the end of the file, and empty if it cannot be read.
std::string read_bytes(const std::filesystem::path& file, std::size_t offset = 0,
                       std::size_t count = std::string::npos);

/// The names in a directory, sorted; none if it cannot be read.
std::vector<std::string> names_in(const std::filesystem::path& directory);

/// Works on the first rank, and throws its failure on all. Collective.
void on_first_rank(const std::function<void()>& work);

} // namespace fracstep
