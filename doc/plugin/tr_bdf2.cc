// TR-BDF2: a trapezoidal step over part of the way, then a backward difference to the end. It has
// order 2 and, unlike Crank-Nicolson, damps stiff modes.

#include <fracstep/schemes/scheme.h>

namespace {
using namespace fracstep;

template <int dim>
class TrBdf2 : public Scheme<dim> {
public:
  static std::vector<Key> declare_parameters() {
    return {{"Gamma", "2 - sqrt(2)", "The share of the step that the trapezoidal rule takes."}};
  }

  explicit TrBdf2(const Section& parameters) : gamma(parameters["Gamma"].as_number()) {
    if (gamma <= 0 || gamma >= 1)
      parameters["Gamma"].reject("it must lie between 0 and 1.");
  }

  std::string objection(const Space& space) const override {
    const bool is_steady = !space.equation().capacity.depends_on(symbols::time());
    return is_steady ? "" : "needs a capacity that does not change in time";
  }

  unsigned order() const override { return 2; }

  void assemble_system(const Space& space) override {
    M = space.term(forms::mass(space));
    A = space.term(forms::diffusion(space) + forms::advection(space) + forms::reaction(space));
    F = space.load(forms::load(space));
    g = space.dirichlet();
  }

  void solve_time_step(Vector& u, double t, double dt) override {
    const double between = t + gamma * dt;
    const double end = t + dt;

    Vector v = u;
    const Operator M1 = 2 / (gamma * dt) * M(t);
    trapezoid.solve(v, M1 + A(between), (M1 - A(t)) * u + F(t) + F(between), g(between));

    const Vector past = (v - (1 - gamma) * (1 - gamma) * u) / (gamma * (2 - gamma));
    const Operator M2 = (2 - gamma) / ((1 - gamma) * dt) * M(t);
    backward.solve(u, M2 + A(end), M2 * past + F(end), g(end));
  }

private:
  const double gamma;

  Term M, A;
  Load F;
  Dirichlet g;
  Solver trapezoid, backward;
};

const Registration<TrBdf2> registration("tr-bdf2", "trapezoidal rule, then BDF2; order 2");

} // namespace
