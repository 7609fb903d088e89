#include "mesh/simplex/periodic_images.h"

#include <algorithm>

namespace fracstep {

PeriodicImages::PeriodicImages(const BaseMesh& mesh) {
  if (!mesh.periodic.empty())
    marked.resize(mesh.coarse.vertices.size());
  for (const auto& pair : mesh.periodic) {
    const auto vertices = mesh.coarse.face_vertices(pair.face);
    for (unsigned subset = 1; subset < 1U << vertices.size(); ++subset) {
      std::vector<std::uint32_t> from, to;
      for (unsigned k = 0; k < vertices.size(); ++k)
        if ((subset >> k & 1U) != 0) {
          from.push_back(vertices[k]);
          to.push_back(pair.images[k]);
          marked[from.back()] = marked[to.back()] = true;
        }
      replace(from);
      replace(to);
      const Vertices key = sorted(from);
      if (key != sorted(to))
        for (unsigned k = 0; k < from.size(); ++k)
          images[key][std::ranges::find(key, from[k]) - key.begin()] = to[k];
    }
  }
}

void PeriodicImages::replace(std::span<std::uint32_t> vertices) const {
  for (auto entry = images.find(sorted(vertices)); entry != images.end();
       entry = images.find(sorted(vertices)))
    for (std::uint32_t& vertex : vertices)
      vertex = entry->second[std::ranges::find(entry->first, vertex) - entry->first.begin()];
}

PeriodicImages::Vertices PeriodicImages::sorted(std::span<const std::uint32_t> vertices) {
  Vertices result = {no_face, no_face, no_face, no_face};
  std::ranges::copy(vertices, result.begin());
  std::ranges::sort(result);
  return result;
}

} // namespace fracstep
