#pragma once

#include <fracstep/space/space.h>

/// A consistent mass hands a part of the rate at a node on to its neighbours. Beside a reaction
/// zone that is thinner than a cell, that turns them negative. A lumped mass does not, but it adds
/// dispersion to a flow. Everything here is collective.
namespace fracstep {

/// Whether the element is linear, and the user has left its mass open.
bool can_choose_mass(const Space& space);

/// Whether a linear reaction is quicker than the transport across a cell.
bool has_thin_layers(const Space& space);

/// Lumps everywhere if all flows are slow, and else in the cells at a boundary that has data.
class Lumping {
public:
  Lumping() = default; ///< nowhere
  explicit Lumping(const std::vector<Space>& spaces);

  /// A lumped cell has no streamline test function, unless a layer at an outflow needs it.
  Expression streamline(const Space& space, Expression usual) const;
  Form mass(const Space& space, Expression streamline) const;

private:
  Expression lumps; ///< 1 or 0
  Expression marks; ///< a field that is 1 on those boundaries
};

} // namespace fracstep
