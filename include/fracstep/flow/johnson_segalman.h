#pragma once

#include <fracstep/flow/navier_stokes.h>

namespace fracstep {

/// A Johnson-Segalman fluid, of which Oldroyd-B is a case, with a discontinuous stress.
template <int dim>
class JohnsonSegalman : public NavierStokes<dim> {
public:
  static std::vector<Key> declare_parameters();

  explicit JohnsonSegalman(const FlowInput& input);
  ~JohnsonSegalman() override;

  FlowFacts facts() const override;
  void setup_system(const FlowObjects<dim>& objects) override;
  void assemble_system(const FlowSpaces& on_mesh) override;
  void set_initial_values(FlowState& state, double t) override;

  AnyFlowModel::Limit stability_limit(const FlowState& state) override;
  double driven_speed(double t) override;
  void check_state(const FlowState& state, double t) override;

protected:
  using Tensor = typename NavierStokes<dim>::Tensor;

  void evaluate_transport(const FlowState& state, double t) override;
  void solve_stokes_step(FlowState& state, double t, double k) override;
  void solve_transport_step(FlowState& state, double t, double m) override;
  double viscosity_in(double k) const override;
  Tensor further_stress() const override;

  /// The terms of the stress' derivative beside s_t + u.grad(s), with slope[i][j] = du_i/dx_j. They
  /// must be linear in s.
  virtual Tensor distortion(const Tensor& s, const Tensor& slope) const;

  const double polymer_viscosity, relaxation_time, slip;

private:
  /// How far the stress comes to rest in a sub-step of this length, from 0 to 1.
  double relaxed_share(double k) const;
  Expressions stress_source() const;

  struct Data;
  struct System;
  std::unique_ptr<Data> data;
  std::unique_ptr<System> system;
};

extern template class JohnsonSegalman<2>;
extern template class JohnsonSegalman<3>;

} // namespace fracstep
