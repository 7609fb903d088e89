#pragma once

#include <fracstep/flow/model.h>

#include <valarray>

namespace fracstep {

/// A Boundary section of a viscous flow.
struct FlowCondition {
  enum class Type { wall, velocity, symmetry, outflow, traction, periodic };
  Type type = Type::wall;
  Expressions value; ///< the velocity, or the traction; it may use symbols::normal
  Origin origin = {};
};

/// The incompressible Navier-Stokes equations on Taylor-Hood elements, by the fractional-step theta
/// method. A subclass adds terms by overriding the steps below.
template <int dim>
class NavierStokes : public FlowModel<dim> {
public:
  static std::vector<Key> declare_parameters();

  explicit NavierStokes(const FlowInput& input);
  ~NavierStokes() override;

  FlowFacts facts() const override;
  void setup_system(const FlowObjects<dim>& objects) override;
  void assemble_system(const FlowSpaces& on_mesh) override;
  void set_initial_values(FlowState& state, double t) override;
  void solve_time_step(FlowState& state, double t0, double dt) override;
  void after_transfer(FlowState& state, double t, double dt) override;

  AnyFlowModel::Limit stability_limit(const FlowState& state) override;
  double driven_speed(double t) override;
  void check_result(const FlowState& state, double t) override;
  bool pressure_has_level() const override;
  std::map<std::string, double> solver_counts() const override;

protected:
  using Tensor = std::vector<Expressions>;

  /// For a fluid with a further stress. `exact_stress` enters what the word exact derives.
  NavierStokes(const FlowInput& input, const Tensor& exact_stress);

  /// The steps of the method. This evaluates the terms that are explicit in the first sub-step.
  virtual void evaluate_transport(const FlowState& state, double t);
  /// The first and the third sub-step, of length k and up to the time t.
  virtual void solve_stokes_step(FlowState& state, double t, double k);
  /// The second, of length m. The state is extrapolated to its end, and carries itself. It leaves
  /// the terms that are explicit in the third.
  virtual void solve_transport_step(FlowState& state, double t, double m);

  /// That is implicit in a Stokes step of length k.
  virtual double viscosity_in(double /*k*/) const { return viscosity; }
  /// The stress beside the Newtonian one that a Stokes step is to take as given, as formulas on the
  /// velocity's space. Empty if there is none.
  virtual Tensor further_stress() const { return {}; }

  /// Sets `velocity`, which the formulas of a subclass may hold too.
  void show_velocity(const std::vector<Vector>& components) const;

  const double density, viscosity;
  Expressions force;       ///< in FlowInput::variables and ::coupled
  bool is_derived = false; ///< the force holds the word exact

  /// These follow assemble_system.
  FlowSpaces spaces;
  std::vector<FlowCondition> conditions; ///< by part
  Expressions velocity;                  ///< formulas on spaces.velocity

private:
  /// An incompressible fluid takes up a jump of the data at once, by a blow of the pressure.
  void meet_boundary_values(FlowState& state, double t);
  void report_forces(FlowState& state, std::valarray<double> at_nodes);

  struct Data;
  struct System;
  std::unique_ptr<Data> data;
  std::unique_ptr<System> system;
};

extern template class NavierStokes<2>;
extern template class NavierStokes<3>;

} // namespace fracstep
