// The lock is on a file: one on the directory itself would not reach other machines over NFS.
#include "output/directory_lock.h"

#include <fracstep/input/error.h>

#include <fmt/format.h>

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

namespace fracstep {
namespace fs = std::filesystem;
namespace {
constexpr const char* lock_file = ".fracstep-lock";

struct flock whole_file() {
  struct flock range = {};
  range.l_type = F_WRLCK;
  return range;
}

bool is_still_at(const fs::path& file, int descriptor) {
  struct stat named = {}, opened = {};
  return fstat(descriptor, &opened) != 0 ||
         (stat(file.c_str(), &named) == 0 ? named.st_ino == opened.st_ino : errno != ENOENT);
}

[[noreturn]] void refuse(const fs::path& folder) {
  throw InputError(fmt::format("the output directory {} is in use by another run. Wait for its "
                               "end, or choose another directory with --output.",
                               folder.string()));
}
} // namespace

DirectoryLock::DirectoryLock(const fs::path& folder) : file(folder / lock_file) {
  while ((descriptor = open(file.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0666)) >= 0) {
    struct flock range = whole_file();
    const bool is_taken =
        fcntl(descriptor, F_OFD_SETLK, &range) != 0 && (errno == EAGAIN || errno == EACCES);
    // A run that has just ended may have removed the file that was opened here.
    if (!is_taken && is_still_at(file, descriptor))
      return;
    close(descriptor);
    if (is_taken)
      refuse(folder);
  }
}

DirectoryLock::~DirectoryLock() {
  if (descriptor < 0)
    return;
  if (is_still_at(file, descriptor))
    unlink(file.c_str());
  close(descriptor);
}

void DirectoryLock::require_free(const fs::path& folder) {
  const int opened = open((folder / lock_file).c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
  if (opened < 0)
    return;
  struct flock range = whole_file();
  const bool is_taken = fcntl(opened, F_OFD_GETLK, &range) == 0 && range.l_type != F_UNLCK;
  close(opened);
  if (is_taken)
    refuse(folder);
}

void DirectoryLock::remove_stale(const fs::path& folder) {
  const DirectoryLock passing(folder);
}

} // namespace fracstep
