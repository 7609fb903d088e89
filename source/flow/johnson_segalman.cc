// The stress relaxes in the Stokes steps, where it is eliminated cell by cell. It is carried and
// distorted in the step between them, by the upwind discontinuous Galerkin method.
#include <fracstep/flow/johnson_segalman.h>

#include "flow/flow_conditions.h"
#include "flow/flow_keys.h"
#include "flow/stress_algebra.h"

#include <fmt/format.h>

#include <numbers>

namespace fracstep {
namespace {
using namespace tensors;
using symbols::test;
using Fields = std::vector<Vector>;

constexpr double theta = 1 - std::numbers::sqrt2 / 2;
/// Stable were: these Courant numbers at degrees 1 and 2, and this dt |s| over the viscosity.
constexpr std::array stable_courant = {1.4, 0.6};
constexpr double stable_elasticity = 2;
/// Inertia keeps the elasticity stable while its waves cross less than this share of a cell.
constexpr double stable_wave_courant = 0.3;
/// Below this eigenvalue, a conformation is past any use.
constexpr double hopeless_conformation = -300;

unsigned n_components(unsigned dim) {
  return dim * (dim + 1) / 2;
}

Expressions read_exact_stress(const FlowInput& input) {
  const Value value = input.keys["Exact stress"];
  return value.is_empty() ? Expressions()
                          : value.as_vector(n_components(input.dim), input.variables);
}

/// By Boundary section.
std::vector<Expressions> read_inflow_stresses(const FlowInput& input, const Expressions& exact) {
  std::vector<Expressions> stresses;
  for (const Section& section : input.keys.sections_of_kind("Boundary")) {
    const Value value = section["Stress"];
    if (value.is_given() && !section["Type"].is("velocity"))
      value.reject("a stress can be given only where fluid enters at a given velocity. Remove this "
                   "key, or set Type = velocity.");
    if (value.is("exact") && exact.empty())
      value.reject(
          "'exact' needs the Exact stress, and there is none. Set it, or give the stress.");
    const bool is_exact =
        value.is("exact") || (!value.is_given() && section["Value"].is("exact") && !exact.empty());
    stresses.push_back(is_exact ? exact
                                : value.as_vector(n_components(input.dim), input.variables));
  }
  return stresses;
}

/// Negative where a symmetric tensor, plus this multiple of the identity, is not positive definite.
Expression least_minor(Tensor c, double shift) {
  for (std::size_t i = 0; i < c.size(); ++i)
    c[i][i] = c[i][i] + shift;
  const Expression second = c[0][0] * c[1][1] - c[0][1] * c[0][1];
  if (c.size() == 2)
    return min(c[0][0], second);
  return min(min(c[0][0], second), second * c[2][2] + 2 * c[0][1] * c[0][2] * c[1][2] -
                                       c[0][0] * c[1][2] * c[1][2] - c[1][1] * c[0][2] * c[0][2]);
}

void show(const std::vector<DiscreteField>& fields, const Fields& values) {
  for (std::size_t k = 0; k < fields.size(); ++k)
    fields[k].set(values[k]);
}

Expressions add_fields(std::vector<DiscreteField>& fields, std::size_t count, const Space& host,
                       const Space& home) {
  Expressions formulas;
  while (formulas.size() < count)
    formulas.push_back(fields.emplace_back(host.discrete_field(home)).formula);
  return formulas;
}
} // namespace

template <int dim>
struct JohnsonSegalman<dim>::Data {
  FlowInput input;
  Expressions exact_stress, initial_stress;
  std::vector<Expressions> inflow_stresses;
  unsigned degree;
  FlowObjects<dim> objects = {};
  bool has_warned = false;
};

template <int dim>
struct JohnsonSegalman<dim>::System {
  explicit System(const FlowObjects<dim>& objects) : algebra(objects) {}

  /// The fields whose moments are the sum of these loads.
  Fields projected(const std::vector<const std::vector<Load>*>& terms, double t) const {
    Fields fields;
    for (std::size_t k = 0; k < stress.size(); ++k) {
      Combination sum;
      for (const std::vector<Load>* loads : terms)
        sum = sum + (*loads)[k](t);
      fields.push_back(sum.parts.empty() ? zero : algebra.projected(sum));
    }
    return fields;
  }

  StressAlgebra<dim> algebra;
  Vector zero;
  std::vector<DiscreteField> stress, carrier; // on the space of the stress
  std::vector<DiscreteField> given_stress;    // on that of the velocity
  Expressions s, w, given;
  std::vector<Load> carried, entering, source, shear; // T without and with its data, F, and 2 D(w)

  /// Within a step: the projection of Z.
  Fields transport;
};

template <int dim>
std::vector<Key> JohnsonSegalman<dim>::declare_parameters() {
  std::vector<Key> keys = NavierStokes<dim>::declare_parameters();
  keys.insert(
      keys.end(),
      {{"Polymer viscosity", "0", "What the polymer adds to the viscosity in slow flow."},
       {"Relaxation time", "0", "Of the polymer's stress."},
       {"Slip parameter", "1", "From -1 to 1. 1 is Oldroyd-B, and 0 the corotational fluid."},
       {"Initial stress", "auto",
        "xx, xy, yy; in 3D xx, xy, xz, yy, yz, zz. auto is the exact stress if there is one, else "
        "0."},
       {"Exact stress", "", "If given, the error against it is measured."},
       {"Stress degree", "auto",
        "Of its discontinuous element: 2 or 1 on hypercubes, and 1 on simplices."}});
  return keys;
}

template <int dim>
JohnsonSegalman<dim>::JohnsonSegalman(const FlowInput& input)
    : NavierStokes<dim>(input, symmetric(dim, read_exact_stress(input))),
      polymer_viscosity(at_least_zero(input.keys["Polymer viscosity"])),
      relaxation_time(at_least_zero(input.keys["Relaxation time"])),
      slip(input.keys["Slip parameter"].as_number()) {
  const Section& keys = input.keys;
  const Expressions exact = read_exact_stress(input);
  data = std::make_unique<Data>(Data{
      input, exact, read_initial(keys["Initial stress"], input, exact, n_components(dim)),
      read_inflow_stresses(input, exact),
      keys["Stress degree"].is("auto") ? 2 : unsigned(keys["Stress degree"].as_integer(1, 2))});
  if (std::abs(slip) > 1)
    keys["Slip parameter"].reject("it must lie between -1 and 1.");
  if (this->viscosity + polymer_viscosity == 0)
    keys["Viscosity"].reject("it must be positive, unless the Polymer viscosity is.");
  if (this->is_derived && exact.empty())
    keys["Force"].reject("'exact' needs the Exact stress too. Set it, or give the force.");
  if (std::abs(slip) < 1 && relaxation_time > 0 && polymer_viscosity > 8 * this->viscosity &&
      !this->is_derived)
    warn(
        keys["Polymer viscosity"].origin().text() +
        ": at more than 8 times the Viscosity, and with a Slip parameter between -1 and 1, the "
        "shear "
        "stress falls in a range of shear rates. Steady flows there are not unique, and form bands "
        "whose place depends on the mesh and the start (shear banding).");
}

template <int dim>
JohnsonSegalman<dim>::~JohnsonSegalman() = default;

template <int dim>
auto JohnsonSegalman<dim>::distortion(const Tensor& s, const Tensor& slope) const -> Tensor {
  // s W - W s - a (D s + s D) is this product, plus its transpose.
  const Tensor turn = from_entries(dim, [&](unsigned i, unsigned j) {
    return (1 - slip) / 2 * slope[j][i] - (1 + slip) / 2 * slope[i][j];
  });
  return from_entries(
      dim, [&](unsigned i, unsigned j) { return dot(turn[i], s[j]) + dot(turn[j], s[i]); });
}

/// Zero, unless the force is derived.
template <int dim>
Expressions JohnsonSegalman<dim>::stress_source() const {
  if (!this->is_derived)
    return Expressions(n_components(dim));
  const Expressions& u = data->input.exact_velocity;
  const Tensor s = symmetric(dim, data->exact_stress), shear = shear_of(u),
               distorted = distortion(s, slope_of(u));
  return upper_triangle(from_entries(dim, [&](unsigned i, unsigned j) {
    return relaxation_time * (derivative(s[i][j], symbols::time()) +
                              dot(u, gradient(s[i][j], dim)) + distorted[i][j]) +
           s[i][j] - polymer_viscosity * shear[i][j];
  }));
}

template <int dim>
FlowFacts JohnsonSegalman<dim>::facts() const {
  FlowFacts known = NavierStokes<dim>::facts();
  known.equations = "ρ (∂v/∂t + v·∇v) + ∇p − 2η ∇·D(v) − ∇·s = f\n∇·v = 0\n"
                    "τ (∂s/∂t + v·∇s + sW − Ws − a (Ds + sD)) + s = 2ηₚ D(v)";
  known.stress_degree = data->degree;
  known.exact_stress = data->exact_stress;
  for (const Expression component : stress_source())
    known.data.emplace_back(component, data->input.keys["Exact stress"].origin());
  const std::vector<Section> sections = data->input.keys.sections_of_kind("Boundary");
  for (std::size_t index = 0; index < sections.size(); ++index)
    for (const Expression component : data->inflow_stresses[index])
      known.data.emplace_back(component, sections[index]["Stress"].origin());
  return known;
}

template <int dim>
void JohnsonSegalman<dim>::setup_system(const FlowObjects<dim>& objects) {
  NavierStokes<dim>::setup_system(objects);
  system = std::make_unique<System>(objects);
}

template <int dim>
auto JohnsonSegalman<dim>::further_stress() const -> Tensor {
  return symmetric(dim, system->given);
}

template <int dim>
void JohnsonSegalman<dim>::assemble_system(const FlowSpaces& on_mesh) {
  const Space& space = *on_mesh.stress;
  if (const Value key = data->input.keys["Stress degree"];
      !key.is("auto") && space.element().degree != data->degree)
    key.reject("on simplices the stress has degree 1. Remove this key, or use hypercubes.");
  const unsigned n = n_components(dim);
  system->zero = space.zero();
  system->given = add_fields(system->given_stress, n, on_mesh.velocity, space);
  NavierStokes<dim>::assemble_system(on_mesh);

  const Expressions s = system->s = add_fields(system->stress, n, space, space);
  const Expressions w = system->w = add_fields(system->carrier, dim, space, on_mesh.velocity);
  const Expressions distorted = upper_triangle(distortion(symmetric(dim, s), slope_of(w)));
  const Expressions shear = upper_triangle(shear_of(w)), source = stress_source();
  const Expression inward = max(-normal_part(w), 0), outward = max(normal_part(w), 0);
  for (unsigned k = 0; k < n; ++k) {
    Form carried = {.cells = (dot(w, gradient(s[k], dim)) + distorted[k]) * test(),
                    .faces = (s[k] - across(s[k])) * (inward * test() - outward * across(test()))};
    Form entering;
    for (std::size_t part = 0; part < this->conditions.size(); ++part) {
      const bool is_inlet = this->conditions[part].type == FlowCondition::Type::velocity;
      carried.boundary.push_back(is_inlet ? inward * s[k] * test() : 0);
      entering.boundary.push_back(
          is_inlet ? -inward * data->inflow_stresses[*on_mesh.sections[part]][k] * test() : 0);
    }
    system->carried.push_back(space.load(relaxation_time * carried));
    system->entering.push_back(space.load(relaxation_time * entering));
    system->source.push_back(space.load({.cells = source[k] * test()}));
    system->shear.push_back(space.load({.cells = shear[k] * test()}));
  }
}

template <int dim>
void JohnsonSegalman<dim>::set_initial_values(FlowState& state, double t) {
  const Value key = data->input.keys["Initial stress"];
  state.stress =
      interpolated(*this->spaces.stress, data->initial_stress, t,
                   key.is_given() ? key.origin() : data->input.keys["Exact stress"].origin());
  system->transport.assign(n_components(dim), system->zero);
  NavierStokes<dim>::set_initial_values(state, t);
}

template <int dim>
double JohnsonSegalman<dim>::relaxed_share(double k) const {
  return relaxation_time > 0 ? k / (relaxation_time + k) : 1;
}

template <int dim>
double JohnsonSegalman<dim>::viscosity_in(double k) const {
  return this->viscosity + relaxed_share(k) * polymer_viscosity;
}

template <int dim>
void JohnsonSegalman<dim>::evaluate_transport(const FlowState& state, double t) {
  NavierStokes<dim>::evaluate_transport(state, t);
  show(system->carrier, state.velocity);
  show(system->stress, state.stress);
  system->transport = system->projected({&system->carried, &system->entering}, t);
}

template <int dim>
void JohnsonSegalman<dim>::solve_stokes_step(FlowState& state, double t, double k) {
  const double share = relaxed_share(k);
  const Fields source = system->projected({&system->source}, t);
  for (std::size_t c = 0; c < source.size(); ++c)
    state.stress[c] = (1 - share) * state.stress[c] + share * (source[c] - system->transport[c]);
  show(system->given_stress, state.stress);

  NavierStokes<dim>::solve_stokes_step(state, t, k);

  show(system->carrier, state.velocity);
  const Fields shear = system->projected({&system->shear}, t);
  for (std::size_t c = 0; c < shear.size(); ++c)
    state.stress[c] += share * polymer_viscosity * shear[c];
  show(system->given_stress, state.stress); // for the forces
}

template <int dim>
void JohnsonSegalman<dim>::solve_transport_step(FlowState& state, double t, double m) {
  if (relaxation_time > 0) {
    const double weight = m / relaxation_time;
    show(system->carrier, state.velocity);
    show(system->stress, state.stress);
    Fields gap = system->projected({&system->carried, &system->entering}, t);
    for (std::size_t c = 0; c < gap.size(); ++c)
      gap[c] = weight * (system->transport[c] - gap[c]);
    const Fields correction = system->algebra.solve(
        [&](const Fields& x) {
          show(system->stress, x);
          Fields change = system->projected({&system->carried}, t);
          for (Vector& component : change)
            component = weight * component;
          return change;
        },
        gap, std::min(1e4 * this->spaces.tolerance, 1e-3));
    for (std::size_t c = 0; c < gap.size(); ++c) {
      state.stress[c] += correction[c];
      system->transport[c] -= correction[c] / weight; // by the equation just solved
    }
  }
  NavierStokes<dim>::solve_transport_step(state, t, m);
}

// Relaxation is implicit, and so takes a part off each explicit rate.
template <int dim>
AnyFlowModel::Limit JohnsonSegalman<dim>::stability_limit(const FlowState& state) {
  AnyFlowModel::Limit limit = NavierStokes<dim>::stability_limit(state);
  if (relaxation_time == 0)
    return limit;
  const Space& space = *this->spaces.stress;
  show(system->carrier, state.velocity);
  show(system->stress, state.stress);
  const auto lower_to = [&](Expression rate, const char* cause) {
    if (const double most = space.range(rate, 0).most; most * limit.step > 1)
      limit = {1 / most, cause};
  };
  lower_to(length(system->w) /
                   (stable_courant.at(space.element().degree - 1) * symbols::cell_size()) -
               theta / relaxation_time,
           "the explicit transport of the stress");
  const Expression size = largest_of(system->s);
  Expression rate = (size / stable_elasticity - theta * polymer_viscosity / relaxation_time) /
                    std::max(this->viscosity, 0.05 * polymer_viscosity);
  if (this->density > 0)
    rate = min(rate, sqrt(size / this->density) / (stable_wave_courant * symbols::cell_size()));
  lower_to(rate, "the elasticity of the polymer");
  return limit;
}

template <int dim>
double JohnsonSegalman<dim>::driven_speed(double t) {
  // Until the polymer has stretched, the solvent alone holds the fluid back. And a stress that is
  // given sets it in motion.
  const Space& space = this->spaces.velocity;
  const Range extent = space.range(symbols::coordinate(0), t);
  const double thinnest = std::max(this->viscosity, 1e-3 * polymer_viscosity);
  const double stress =
      space.range(largest_of(data->initial_stress) + largest_of(stress_source()), t).most;
  return NavierStokes<dim>::driven_speed(t) + stress * (extent.most - extent.least) / thinnest;
}

template <int dim>
void JohnsonSegalman<dim>::check_state(const FlowState& state, double t) {
  if (slip * relaxation_time * polymer_viscosity == 0 || this->is_derived)
    return;
  show(system->stress, state.stress);
  Expressions stretch = system->s;
  for (Expression& component : stretch)
    component = slip * relaxation_time / polymer_viscosity * component;
  const auto falls_below = [&](double eigenvalue) {
    return this->spaces.stress->range(least_minor(symmetric(dim, stretch), 1 - eigenvalue), t)
               .least < 0;
  };
  if (!falls_below(0))
    return;
  const char* const remedy =
      "Within the limits of the step that means too coarse a mesh, which no "
      "shorter step cures: refine where the stress is steep, or round off sharp corners.";
  if (falls_below(hopeless_conformation))
    throw RunError(fmt::format(
        "the stress has blown up: the conformation of the polymer is far from positive. {}",
        remedy));
  if (!std::exchange(data->has_warned, true))
    warn(fmt::format(
        "at t = {:.6g} the conformation of the polymer is no longer positive definite, so the "
        "stress is wrong in places, and may grow without bound. {}",
        t, remedy));
}

template class JohnsonSegalman<2>;
template class JohnsonSegalman<3>;

namespace {
const FlowRegistration<JohnsonSegalman> registration("johnson-segalman",
                                                     "a viscoelastic fluid, such as Oldroyd-B");
} // namespace

} // namespace fracstep
