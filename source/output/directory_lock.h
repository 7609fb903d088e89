#pragma once

#include <filesystem>

namespace fracstep {

/// Keeps other runs out of an output directory. The system frees it however the process ends. On a
/// file system without locks it keeps nobody out. Not collective.
class DirectoryLock {
public:
  /// Throws an InputError if another run holds the directory.
  explicit DirectoryLock(const std::filesystem::path& folder);
  DirectoryLock(const DirectoryLock&) = delete;
  DirectoryLock& operator=(const DirectoryLock&) = delete;
  ~DirectoryLock();

  /// Throws the same, and touches nothing.
  static void require_free(const std::filesystem::path& folder);

  /// Throws the same, or removes the file that a killed run has left.
  static void remove_stale(const std::filesystem::path& folder);

private:
  std::filesystem::path file;
  int descriptor = -1;
};

} // namespace fracstep
