#pragma once

#include "mesh/files/file_elements.h"

#include <string_view>

namespace fracstep {

/// The sections of a Gmsh file that describe the mesh.
struct GmshSections {
  bool is_version_2 = false;
  std::vector<std::string_view> parts; ///< runs of lines, each without its last line end
  /// Of the groups that share a name, the library lets only one keep it.
  TagNames names;
};

bool is_gmsh_file(std::string_view bytes);
bool is_binary_gmsh_file(std::string_view bytes);

/// Throws at the damage that the library would overlook, or report without its place.
GmshSections find_gmsh_sections(std::string_view bytes, const Origin& file);

} // namespace fracstep
