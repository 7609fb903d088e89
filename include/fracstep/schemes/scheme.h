#pragma once

#include <fracstep/space/forms.h>

#include <limits>

namespace fracstep {

class Simulation;

/// What `auto` means for a scheme: the element with which it was published.
struct PublishedElement {
  CellType cell_type = CellType::simplex;
  unsigned degree = 1;
  bool gauss_lobatto = false;
  bool lumped_mass = false;
  InitialMethod initial_method = InitialMethod::interpolate;
  /// A coefficient. The diagonals of a generated mesh rise, unless it is mostly negative there.
  Expression diagonal_slope = 0;
};

/// The part of Scheme<dim> that is the same in every dimension. All calls are collective.
class AnyScheme {
public:
  virtual ~AnyScheme();

  /// The keys of the section Scheme. A constructor that takes a Section is given their values.
  static std::vector<Key> declare_parameters() { return {}; }
  /// The key that names another scheme, whose keys are then passed on; if there is one.
  static std::string inner_scheme_key() { return {}; }

  virtual PublishedElement published_element(const Equation& /*equation*/) const { return {}; }

  /// Why it cannot solve this problem, as words that follow its name: "needs a steady velocity".
  /// Empty if it can. It is also asked when another scheme refuses, so it must not warn.
  virtual std::string objection(const Space& /*space*/) const { return {}; }

  /// In time; step control relies on it.
  virtual unsigned order() const { return 1; }
  /// Whether one call of solve_time_step gives the steady solution.
  virtual bool is_steady() const { return false; }
  /// Whether it makes no new extrema. Transfers between meshes then make none either.
  virtual bool keeps_bounds() const { return false; }

  /// Called before the first step on each mesh. Each species has a scheme object of its own.
  virtual void assemble_system(const Space& space) = 0;

  /// Takes u from t to t + dt. The result must depend on the arguments alone: steps are tried
  /// and thrown away, and a resumed run has nothing but u.
  virtual void solve_time_step(Vector& u, double t, double dt) = 0;

  /// These follow assemble_system. Steps that the program chooses stay below 0.9 of the limit.
  virtual double stability_limit(double /*t*/) { return std::numeric_limits<double>::infinity(); }
  /// Called with the first step on each mesh. It may warn, or throw an InputError.
  virtual void check_step(double /*t*/, double /*dt*/) {}
  /// The spectral radius of a step, if the scheme has a shorter way to it than Arnoldi's method.
  virtual std::optional<double> known_radius(double /*dt*/) { return {}; }
  /// Further numbers for a study of stability, by name.
  virtual std::vector<std::pair<std::string, double>> stability_figures(double /*dt*/) {
    return {};
  }

  /// A scheme that takes sources which depend on the unknowns serves all species with one object.
  /// These two are then called in place of assemble_system and solve_time_step.
  virtual bool couples_species() const { return false; }
  virtual void assemble_species(const std::vector<Space>& spaces);
  virtual void solve_species(std::vector<Vector>& u, double t, double dt);

  /// The only time loop.
  static void run(Simulation& simulation);
};

/// A time scheme. Subclass it, override assemble_system and solve_time_step, and end the file with
/// a Registration.
template <int dim>
class Scheme : public AnyScheme {
public:
  static constexpr unsigned dimension = dim;
};

struct SchemeEntry {
  std::string name, description;
  std::vector<Key> keys;
  std::string inner_scheme_key;
  std::function<std::unique_ptr<AnyScheme>(unsigned dim, const Section& parameters)> make;
};

void register_scheme(SchemeEntry entry);

/// The scheme that a key names. Throws an InputError that lists the known names.
std::unique_ptr<AnyScheme> make_scheme(const Value& name, unsigned dim, const Section& parameters);

/// const Registration<MyScheme> registration("my-scheme", "what it is");
template <template <int> class Subclass>
class Registration {
public:
  Registration(const char* name, const char* description) {
    register_scheme({name, description, Subclass<2>::declare_parameters(),
                     Subclass<2>::inner_scheme_key(), [](unsigned dim, const Section& parameters) {
                       return dim == 1   ? make<1>(parameters)
                              : dim == 2 ? make<2>(parameters)
                                         : make<3>(parameters);
                     }});
  }

private:
  template <int dim>
  static std::unique_ptr<AnyScheme> make([[maybe_unused]] const Section& parameters) {
    if constexpr (std::is_constructible_v<Subclass<dim>, const Section&>)
      return std::make_unique<Subclass<dim>>(parameters);
    else
      return std::make_unique<Subclass<dim>>();
  }
};

} // namespace fracstep
