#pragma once

#include "output/summary.h"

#include <array>
#include <filesystem>

namespace fracstep {

/// The state of a run, in a form that does not depend on the number of ranks.
struct Checkpoint {
  /// The same on all ranks. Numbers keep every bit.
  NamedNumbers numbers;
  NamedTexts texts;
  std::size_t values_per_cell = 0;

  /// This rank's share. After reading it is any share: each cell is on exactly one rank.
  std::vector<std::array<std::uint64_t, 2>> cells;
  std::vector<double> values; ///< [cell][value]

  std::uint64_t serial = 0; ///< of one that has been read

  /// Throws an InputError if there is none of that name.
  double number(std::string_view name) const;
};

/// Writes into checkpoint/ under the output directory, and returns the serial number. Of the others
/// only `kept` stays, which is the last that the run wrote or read: a newer one is damaged. A kill
/// at any moment leaves a whole checkpoint, if there was one. Collective; throws RunError.
std::uint64_t write_checkpoint(const std::filesystem::path& output_directory,
                               const Checkpoint& checkpoint, std::uint64_t kept);

/// Reads the newest checkpoint or, with a warning if that is damaged, the one before. Collective;
/// throws InputError if none is whole.
Checkpoint read_checkpoint(const std::filesystem::path& output_directory);

/// These two are not collective.
bool has_checkpoint(const std::filesystem::path& output_directory);
void remove_checkpoints(const std::filesystem::path& output_directory);

} // namespace fracstep
