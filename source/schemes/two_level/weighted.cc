// Vabishchevich, "Two-level schemes for the advection equation": the scheme with a weight, here for
// the whole this-> It is stable for every step from the weight 1/2 on.

#include "schemes/two_level/explicit_stability.h"
#include "schemes/two_level/unsplit_scheme.h"

namespace fracstep {
namespace {

template <int dim>
class CrankNicolson : public UnsplitScheme<dim> {
public:
  static std::vector<Key> declare_parameters() {
    return {{"Delta", "0", "The SUPG parameter: coth, or a formula in h. 0 is plain Galerkin."},
            interpolate_velocity_key()};
  }

  explicit CrankNicolson(const Section& parameters, double new_level_weight = 0.5)
      : UnsplitScheme<dim>(parameters), weight(new_level_weight), delta(parameters["Delta"]) {}

  PublishedElement published_element(const Equation&) const override {
    return two_level_element(false);
  }

  unsigned order() const override { return weight == 0.5 ? 2 : 1; }

  void assemble_system(const Space& problem) override {
    UnsplitScheme<dim>::assemble_system(problem);
    if (weight < 0.5)
      euler = std::make_unique<ExplicitStability>(this->space, 1, 1 - 2 * weight);
  }

  /// All coefficients are taken at one time, so that a step assembles once and a skew-symmetric
  /// operator keeps the norm even if it changes.
  void solve_time_step(Vector& u, double t, double dt) override {
    this->meet_dirichlet_data(u, t);
    const double between = t + weight * dt;
    const Operator Mt = this->M(between) / dt;
    const Operator At = this->A(between);
    solver.solve(u, Mt + weight * At, (Mt - (1 - weight) * At) * u + this->F(between),
                 this->g(t + dt));
  }

  /// Below the weight 1/2 it is as stable as explicit Euler with the step (1 - 2 weight) dt.
  double stability_limit(double t) override {
    return euler ? euler->safe_step() : Scheme<dim>::stability_limit(t);
  }

  void check_step(double, double dt) override {
    if (euler)
      euler->check_step(dt, false);
  }

private:
  Expression streamline() const override { return forms::streamline(this->space, delta); }

  std::complex<double> amplification(std::complex<double> z) const override {
    return (1. + (1 - weight) * z) / (1. - weight * z);
  }

  const double weight;
  const Value delta;
  std::unique_ptr<ExplicitStability> euler;
  Solver solver;
};

template <int dim>
class Weighted : public CrankNicolson<dim> {
public:
  static std::vector<Key> declare_parameters() {
    std::vector<Key> keys = CrankNicolson<dim>::declare_parameters();
    keys.push_back({"Weight", "1",
                    "The weight of the new level, from 0 to 1: 1 is backward Euler, 1/2 is "
                    "Crank-Nicolson."});
    return keys;
  }

  explicit Weighted(const Section& parameters)
      : CrankNicolson<dim>(parameters, read_weight(parameters["Weight"])) {}

private:
  static double read_weight(const Value& value) {
    const double number = value.as_number();
    if (number < 0 || number > 1)
      value.reject("it must lie between 0 and 1. From 1/2 on, every step is stable.");
    return number;
  }
};

const Registration<CrankNicolson>
    crank_nicolson("crank-nicolson", "unsplit and implicit, with optional SUPG; order 2");
const Registration<Weighted>
    weighted("weighted", "unsplit, with a weight on the new level (backward Euler); order 1");

} // namespace
} // namespace fracstep
