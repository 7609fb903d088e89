#include "output/file.h"

#include "base/ranks.h"

#include <fracstep/input/error.h>

#include <fmt/format.h>

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <fstream>
#include <utility>

namespace fracstep {
namespace fs = std::filesystem;
namespace {
[[noreturn]] void fail(const fs::path& file, int cause = errno) {
  if (cause == ENOSPC || cause == EDQUOT)
    throw RunError(fmt::format("cannot write {}: the disk is full ({}). Free some space, write "
                               "fewer frames, or choose another directory with --output.",
                               file.string(), std::strerror(cause)));
  throw RunError(fmt::format("cannot write {}: {}.", file.string(), std::strerror(cause)));
}

bool write_at(int descriptor, std::size_t offset, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = pwrite(descriptor, bytes.data(), bytes.size(), offset);
    if (written < 0 && errno == EINTR)
      continue;
    if (written <= 0)
      return false;
    bytes.remove_prefix(written);
    offset += written;
  }
  return true;
}
} // namespace

OutputFile::OutputFile(fs::path file, Opening opening) : path(std::move(file)) {
  // A limit on the size of files shall be an error like any other, and not a core dump.
  std::signal(SIGXFSZ, SIG_IGN);
  const int flags = O_WRONLY | O_CREAT | O_CLOEXEC | (opening == Opening::emptied ? O_TRUNC : 0);
  descriptor = open(path.c_str(), flags, 0666);
  if (descriptor < 0)
    fail(path);
  size = std::max<off_t>(lseek(descriptor, 0, SEEK_END), 0);
}

OutputFile::~OutputFile() {
  if (descriptor >= 0)
    ::close(descriptor);
}

void OutputFile::append(std::string_view bytes) {
  replace_ending({}, bytes);
}

void OutputFile::replace_ending(std::string_view ending, std::string_view bytes) {
  const std::size_t offset = size - std::min(size, ending.size());
  if (!write_at(descriptor, offset, bytes)) {
    const int cause = errno;
    if (ftruncate(descriptor, size) == 0)
      write_at(descriptor, offset, ending);
    fail(path, cause);
  }
  size = offset + bytes.size();
}

void OutputFile::sync() {
  if (fsync(descriptor) != 0 && errno != EINVAL)
    fail(path);
}

void OutputFile::close() {
  if (::close(std::exchange(descriptor, -1)) != 0 && errno != EINTR)
    fail(path);
}

fs::path draft_of(const fs::path& file) {
  return file.parent_path() / ("." + file.filename().string() + ".draft");
}

void replace_file(const fs::path& file, std::string_view content, Durability durability) {
  const fs::path draft = draft_of(file);
  try {
    OutputFile output(draft);
    output.append(content);
    if (durability == Durability::on_disk)
      output.sync();
    output.close();
  } catch (const RunError&) {
    const int cause = errno;
    unlink(draft.c_str());
    fail(file, cause);
  }
  if (rename(draft.c_str(), file.c_str()) != 0)
    fail(file);
  if (durability == Durability::on_disk)
    sync_to_disk(file.parent_path());
}

void sync_to_disk(const fs::path& path) {
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0)
    return; // the user has moved it away
  const int cause = fsync(descriptor) == 0 ? 0 : errno;
  close(descriptor);
  if (cause != 0 && cause != EINVAL)
    fail(path, cause);
}

std::string read_bytes(const fs::path& file, std::size_t offset, std::size_t count) {
  std::error_code failure;
  const std::size_t size = fs::file_size(file, failure);
  if (failure || offset >= size)
    return {};
  std::string bytes(std::min(count, size - offset), '\0');
  std::ifstream input(file, std::ios::binary);
  input.seekg(offset).read(bytes.data(), bytes.size());
  bytes.resize(input.gcount());
  return bytes;
}

std::vector<std::string> names_in(const fs::path& directory) {
  std::vector<std::string> names;
  std::error_code ignored;
  for (const auto& entry : fs::directory_iterator(directory, ignored))
    names.push_back(entry.path().filename());
  std::sort(names.begin(), names.end());
  return names;
}

void on_first_rank(const std::function<void()>& work) {
  ranks::together([&] {
    if (ranks::is_first())
      work();
  });
}

} // namespace fracstep
