#pragma once

#include "mesh/forest.h"
#include "space/numbering/numbering.h"
#include "space/simplex/name_table.h"

namespace fracstep {

/// The nodes on a rank's simplices, with the names by which other ranks know them.
struct NodeCensus {
  enum class Role : std::uint8_t {
    borrowed,   ///< an unknown that only constraints refer to
    held,       ///< an unknown on an owned cell, or the periodic image of a node on one
    inner,      ///< an unknown that no other rank uses
    constrained ///< hanging or periodic
  };

  NameTable names; ///< inner nodes at the end may lack one
  std::vector<Role> roles = {};
  LocalNodes nodes = {};
};

/// Collective.
NodeCensus take_census(const BaseMesh& base, const Forest& forest, const Basis& basis);

} // namespace fracstep
