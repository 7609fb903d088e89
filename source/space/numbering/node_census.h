#pragma once

#include "mesh/forest.h"
#include "space/discretisation.h"
#include "space/numbering/name_table.h"

namespace fracstep {

/// The nodes of a continuous element that a rank's cells have or depend on, in the order found.
struct NodeCensus {
  enum class Role : std::uint8_t {
    borrowed,   ///< an unknown that only constraints refer to
    held,       ///< an unknown on an owned cell, or the periodic image of a node on one
    inner,      ///< an unknown that no other rank uses
    constrained ///< hanging or periodic
  };

  NameTable names; ///< inner nodes at the end may lack one
  std::vector<Role> roles = {};
  std::vector<Point> positions = {};
  std::vector<std::uint32_t> cell_nodes = {}; ///< in the order of the forest

  /// In the form of Discretisation, for the nodes in `constrained`.
  std::vector<std::uint32_t> constrained = {};
  std::vector<std::uint32_t> constraint_start = {0};
  std::vector<Discretisation::Share> shares = {};
};

/// Collective.
NodeCensus take_census(const BaseMesh& base, Forest& forest, const Basis& basis);

} // namespace fracstep
