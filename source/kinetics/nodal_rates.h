#pragma once

#include <fracstep/space/space.h>

namespace fracstep {

/// Whether diffusion, a flow or flux data act on a species.
bool moves(const Space& space);

/// The rate at which transport crosses the spacing of the nodes.
Expression transit_rate(const Space& space);

Expressions unknowns_of(const std::vector<Space>& spaces);
/// Whether a source depends on an unknown.
bool has_kinetics(const std::vector<Space>& spaces);

/// The kinetics u_t = (source - r u) / c of all species as formulas that hold at the nodes. A node
/// between regions has their kinetics in proportion to their volume around it. A coefficient that
/// the nodes would misread, for a jump, a pole or a narrow peak, is averaged around each.
/// Collective.
class NodalRates {
public:
  /// With `balances`, what one species loses another gains to round-off, whatever the capacities.
  NodalRates(const std::vector<Space>& spaces, bool balances);

  Expressions unknowns;
  Expressions rates;      ///< in the unknowns, the parameters and the time
  Expressions parameters; ///< they differ from node to node

  /// Valid until the next call.
  std::vector<std::span<const double>> parameter_values(double t);

private:
  Expression add_parameter(Vector values);
  Expression averaged(Expression coefficient);
  Expression with_averages(Expression formula, bool always);
  void blend_regions(Expressions& formulas);

  struct Average {
    Expression coefficient;
    std::size_t parameter;
    Load moments; ///< kept if it changes in time
    double time;
  };
  /// A field of the flow.
  struct Followed {
    Expression variable;
    std::size_t parameter;
    std::optional<std::uint64_t> version;
  };
  const Space space;
  std::vector<Vector> values;
  std::vector<Followed> followed;
  std::vector<Average> averages;
  Vector volumes;
};

/// Continues rates below zero, for species that are negative only by an error of the method: as an
/// odd function where that draws the species back to zero, else as a constant. They then meet no
/// pole or root there, and keep their linear invariants.
Expressions continued_below_zero(const Expressions& rates, const Expressions& unknowns,
                                 const std::vector<bool>& is_guarded);

} // namespace fracstep
