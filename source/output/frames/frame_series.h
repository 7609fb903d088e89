#pragma once

#include "output/frames/vtu_piece.h"

namespace fracstep {

/// solution.pvd and its VTU files. Every call is collective.
class FrameSeries {
public:
  /// Keeps that many frames of the series in the directory, and removes the rest.
  FrameSeries(std::filesystem::path output_directory, long frames_to_keep);

  long size() const { return count; }

  /// Skips a time that already stands.
  void write(const Discretisation& space, const Frame& frame);

  /// Returns when all frames are on the disk.
  void sync();

private:
  void write_files() const;
  void add_to_list(double time) const;

  std::filesystem::path folder;
  long count = 0, synced = 0;
  double last_time = 0;
  VtuPiece piece;
};

} // namespace fracstep
