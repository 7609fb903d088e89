#pragma once

#include "mesh/mesh.h"

#include <fracstep/flow/model.h>

namespace fracstep {

/// Calls the steps of Scheme<dim> whose arguments are deal.II's objects. Collective.
class DealSteps {
public:
  /// The scheme's own cells, if it has any. `name` is the key that chose it.
  static std::optional<CoarseMesh> make_grid(AnyScheme& scheme, unsigned dim, const Origin& name);

  /// Before the first call of setup_system on each mesh.
  void set_mesh(Mesh& mesh, const Space& space);
  void setup_system(AnyScheme& scheme) const;
  /// For a scheme that runs inside another.
  static void setup_inner_system(const AnyScheme& outer, AnyScheme& inner, unsigned dim);

  /// setup_system of a flow model. `kept` holds its objects from mesh to mesh.
  static void setup_flow(AnyFlowModel& model, Mesh& mesh, const FlowSpaces& spaces,
                         std::shared_ptr<void>& kept);

  /// By owned cell; none if the scheme leaves the estimate to us.
  std::optional<std::vector<double>> cell_errors(AnyScheme& scheme, const Space& space,
                                                 const Vector& u, double t) const;

  /// Runs a step of a scheme. What deal.II throws in it becomes a RunError.
  static void guard(const std::function<void()>& step);

private:
  unsigned dimension = 0;
  std::shared_ptr<const void> deal_space;
};

} // namespace fracstep
