// Flow models as a user would write them, with the installed headers alone.
#include <fracstep/flow/navier_stokes.h>

namespace {
using namespace fracstep;

/// With a friction in proportion to the velocity, and a count of its steps.
template <int dim>
class Rubbed : public NavierStokes<dim> {
public:
  static std::vector<Key> declare_parameters() {
    std::vector<Key> keys = NavierStokes<dim>::declare_parameters();
    keys.push_back({"Friction", "0", "The force for each unit of velocity."});
    return keys;
  }

  explicit Rubbed(const FlowInput& input) : NavierStokes<dim>(input) {
    for (unsigned i = 0; i < dim; ++i)
      this->force[i] = this->force[i] - input.keys["Friction"].as_number() * symbols::flow(i);
  }

  void solve_time_step(FlowState& state, double t, double dt) override {
    NavierStokes<dim>::solve_time_step(state, t, dt);
    state.measures["steps_taken"] = ++state.numbers["steps"];
  }
};

/// A stream along x whose speed is the time.
template <int dim>
class Sweep : public FlowModel<dim> {
public:
  explicit Sweep(const FlowInput& /*input*/) {}

  FlowFacts facts() const override { return {"u = (t, 0)"}; }
  void assemble_system(const FlowSpaces& spaces) override { space = spaces.velocity; }
  void set_initial_values(FlowState& state, double t) override { solve_time_step(state, t, 0); }
  void solve_time_step(FlowState& state, double t, double dt) override {
    state.velocity[0] = space.interpolate(symbols::time(), t + dt);
  }
  double driven_speed(double t) override { return t; }

private:
  Space space;
};

const FlowRegistration<Rubbed> rubbed("rubbed", "a Newtonian fluid with friction");
const FlowRegistration<Sweep> sweep("sweep", "a given stream");
} // namespace
