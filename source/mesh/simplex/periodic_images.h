#pragma once

#include "mesh/base_mesh.h"

#include <map>

namespace fracstep {

/// Of the coarse vertices, edges and faces that periodicity makes one, it picks one to stand for
/// all.
class PeriodicImages {
public:
  explicit PeriodicImages(const BaseMesh& mesh);

  /// False only for a vertex of nothing that has an image.
  bool concerns(std::uint32_t vertex) const { return !marked.empty() && marked[vertex]; }

  /// Replaces each vertex of a coarse vertex, edge or face by that of its image.
  void replace(std::span<std::uint32_t> vertices) const;

private:
  using Vertices = std::array<std::uint32_t, 4>;
  static Vertices sorted(std::span<const std::uint32_t> vertices);

  std::vector<bool> marked;
  std::map<Vertices, Vertices> images;
};

} // namespace fracstep
