#pragma once

#include "output/run_output.h"

namespace fracstep {

/// An array of a VTU file as zlib blocks.
struct VtuArray {
  std::string name;
  const char* type = "";
  unsigned components = 1;
  std::size_t bytes = 0, block_bytes = 0; ///< before compression
  std::vector<std::string> blocks;
};

/// This rank's part of a frame. It keeps its compressed arrays, so that what has not changed costs
/// nothing in the next frame. Nothing here is collective.
class VtuPiece {
public:
  /// `single_precision` is by field, and the same on all ranks.
  void update(const Discretisation& space, const Frame& frame,
              const std::vector<bool>& single_precision);

  void write(const std::filesystem::path& file) const;

  /// The text of a .pvtu file that joins the pieces of these names.
  std::string joining_file(const std::vector<std::string>& pieces) const;

private:
  void set_mesh(const Discretisation& space);

  std::size_t n_points = 0, n_cells = 0;
  VtuArray points, connectivity, offsets, types;
  std::vector<VtuArray> fields;
  std::string active_fields; ///< the attributes that tell a viewer what to show first
};

} // namespace fracstep
