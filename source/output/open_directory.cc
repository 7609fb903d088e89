#include "output/open_directory.h"

#include "output/directory.h"
#include "output/file.h"
#include "output/json.h"

#include <set>

namespace fracstep {
namespace {
/// What these hold is this job's work. The same on all ranks.
std::set<std::filesystem::path> opened;
} // namespace

std::unique_ptr<DirectoryLock> open_directory(const OutputTarget& target,
                                              const std::string& effective_parameters) {
  std::unique_ptr<DirectoryLock> lock;
  on_first_rank([&] {
    lock = directory::take_over(target);
    directory::begin(target, effective_parameters);
  });
  opened.insert(target.directory);
  return lock;
}

void leave_failure(const OutputTarget& target, const std::string& message,
                   double wall_seconds) noexcept {
  try {
    std::unique_ptr<DirectoryLock> lock;
    if (!opened.contains(target.directory)) {
      directory::check(target, {directory::summary_file}, 0);
      lock = directory::take_over(target);
    }
    // A study keeps its finished runs, for --resume.
    const std::filesystem::path file = target.directory / directory::summary_file;
    Summary summary = parse_summary(read_bytes(file)).value_or(Summary());
    summary.status = Status::failed;
    summary.message = message;
    summary.wall_seconds = std::max(summary.wall_seconds, wall_seconds);
    for (std::string& warning : take_warnings())
      summary.warnings.push_back(std::move(warning));
    replace_file(file, summary_text(summary));
  } catch (const std::exception&) {
    return; // the message has been printed
  }
}

} // namespace fracstep
