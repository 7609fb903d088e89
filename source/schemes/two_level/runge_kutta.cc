// Explicit schemes for the whole equation, each a mean of Euler steps. The first two are in
// Vabishchevich, "Two-level schemes for the advection equation"; the third is Shu and Osher's.

#include "schemes/two_level/explicit_stability.h"
#include "schemes/two_level/unsplit_scheme.h"

namespace fracstep {
namespace {

template <int dim>
class RungeKutta : public UnsplitScheme<dim> {
public:
  static std::vector<Key> declare_parameters() {
    return {interpolate_velocity_key(), allow_unstable_key()};
  }

  explicit RungeKutta(const Section& parameters)
      : UnsplitScheme<dim>(parameters), allow_unstable(parameters["Allow unstable"].as_bool()) {}

  PublishedElement published_element(const Equation&) const override {
    return two_level_element(true);
  }

  void assemble_system(const Space& problem) override {
    UnsplitScheme<dim>::assemble_system(problem);
    stability = std::make_unique<ExplicitStability>(this->space, this->order());
  }

  double stability_limit(double) override { return stability->safe_step(); }
  void check_step(double, double dt) override { stability->check_step(dt, !allow_unstable); }

  void solve_time_step(Vector& u, double t, double dt) override {
    this->meet_dirichlet_data(u, t);
    take_stages(u, t, dt);
  }

protected:
  virtual void take_stages(Vector& u, double t, double dt) = 0;

  /// v = (1 - weight) u + weight (an Euler step from v at time t). The result belongs to t_new.
  void stage(unsigned index, Vector& v, const Vector& u, double weight, double t, double dt,
             double t_new) {
    const Operator Mt = this->M(t);
    Combination right_side = weight * ((Mt - dt * this->A(t)) * v + dt * this->F(t));
    if (weight != 1)
      right_side = right_side + (1 - weight) * Mt * u;
    solvers.at(index).solve(v, Mt, right_side, this->g(t_new));
  }

  Vector old;

private:
  std::complex<double> amplification(std::complex<double> z) const override {
    return taylor_polynomial(this->order(), z);
  }

  const bool allow_unstable;
  std::unique_ptr<ExplicitStability> stability;
  std::array<Solver, 3> solvers;
};

template <int dim>
struct ExplicitEuler : RungeKutta<dim> {
  using RungeKutta<dim>::RungeKutta;

  void take_stages(Vector& u, double t, double dt) override {
    this->stage(0, u, u, 1, t, dt, t + dt);
  }
};

template <int dim>
struct Rk2 : RungeKutta<dim> {
  using RungeKutta<dim>::RungeKutta;

  unsigned order() const override { return 2; }

  void take_stages(Vector& u, double t, double dt) override {
    const Vector& start = this->old = u;
    this->stage(0, u, start, 1, t, dt, t + dt);
    this->stage(1, u, start, 0.5, t + dt, dt, t + dt);
  }
};

template <int dim>
struct SspRk3 : RungeKutta<dim> {
  using RungeKutta<dim>::RungeKutta;

  unsigned order() const override { return 3; }

  void take_stages(Vector& u, double t, double dt) override {
    const Vector& start = this->old = u;
    this->stage(0, u, start, 1, t, dt, t + dt);
    this->stage(1, u, start, 0.25, t + dt, dt, t + dt / 2);
    this->stage(2, u, start, 2. / 3, t + dt / 2, dt, t + dt);
  }
};

const Registration<ExplicitEuler>
    explicit_euler("explicit-euler", "unsplit and explicit; unstable on pure advection; order 1");
const Registration<Rk2> rk2("rk2", "Heun's explicit scheme; unstable on pure advection; order 2");
const Registration<SspRk3>
    ssp_rk3("ssp-rk3",
            "explicit Runge-Kutta, the usual partner of discontinuous elements; order 3");

} // namespace
} // namespace fracstep
