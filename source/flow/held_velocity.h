#pragma once

#include <fracstep/flow/navier_stokes.h>

namespace fracstep {

/// What the boundary conditions prescribe, node by node. Everything here is collective.
class HeldVelocity {
public:
  HeldVelocity(Space velocity, const std::vector<FlowCondition>& conditions);

  /// Gives the prescribed directions their values at this time.
  void impose(std::vector<Vector>& u, double t) const;

  /// An entry of the projection on the free directions of each node.
  Vector projector(unsigned i, unsigned j) const;
  /// Holds a component at its present values, wherever it is prescribed by itself.
  FixedValues as_it_is(unsigned i, const Vector& component) const;

  /// Whether the walls leave the fluid free to move along some direction, or to turn.
  bool allows_translation() const;
  bool allows_rigid_motion() const;

private:
  using Direction = std::array<double, 3>;
  /// normal.u is that of a datum. It is met by a move along `axis`, across the earlier axes.
  struct Hold {
    Direction normal, axis;
    std::size_t datum;
  };
  struct Node {
    std::uint32_t unknown;
    std::vector<Hold> holds;

    /// Does nothing if the normal is too near to those before.
    void add(Direction normal, std::size_t datum);
  };
  void hold_normals(const Expressions& on_faces, std::size_t datum,
                    std::map<std::uint32_t, Node>& found,
                    std::map<std::uint32_t, std::size_t>* first_data) const;
  bool has_free_motion(bool may_turn) const;

  Space space;
  unsigned dim;
  std::vector<Expressions> data; ///< the distinct velocities; the first is 0
  std::vector<Node> nodes;
  std::vector<FixedValues> held;
};

} // namespace fracstep
