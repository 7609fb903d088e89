#pragma once

#include "application/deal_steps.h"
#include "application/embedded_estimate.h"
#include "application/scheme_choice.h"
#include "application/step/clock.h"
#include "output/summary.h"

namespace fracstep {

/// The chosen scheme for all species: one object for each, unless it couples them.
class SchemeSet {
public:
  SchemeSet(const SchemeChoice& choice, Section parameters, const Problem& problem);

  const std::string& name() const { return entry->name; }
  /// Why `auto` chose it; empty if the user did.
  const std::string& reason() const { return why; }
  AnyScheme& first() const { return *schemes[0]; }
  /// It stays alive if another scheme takes over.
  std::shared_ptr<AnyScheme> share_first() const { return schemes[0]; }
  /// The object of a species. Its state rides on the solution of the first species that it serves.
  AnyScheme& of_species(std::size_t k) const { return *schemes[owner_of_state(k)]; }
  std::size_t owner_of_state(std::size_t k) const { return schemes.size() == 1 ? 0 : k; }

  /// The equation as the scheme is to see it. For one that takes no kinetics, a source that is
  /// linear in the species' own unknown goes to the reaction term.
  Equation adapted(const Equation& equation) const;

  /// Throws an InputError that names the schemes which can solve the problem, unless this one can.
  void require_fit(const std::vector<Space>& spaces) const;

  /// The steps of the schemes.
  std::optional<CoarseMesh> make_grid();
  void setup_system(Mesh& mesh, const std::vector<Space>& spaces);
  void assemble_system(const std::vector<Space>& spaces);
  void solve_time_step(std::vector<Vector>& u, double t, double dt);
  std::optional<std::vector<double>> refine_mesh(const std::vector<Space>& spaces,
                                                 const std::vector<Vector>& u, std::size_t k,
                                                 double t);
  OutputFields output_results(const std::vector<Space>& spaces, const std::vector<Vector>& u,
                              std::size_t k, double t);

  double stability_limit(double t);
  void check_step(double t, double dt);

  /// Null unless the scheme has one.
  EmbeddedEstimate* embedded_estimate() const;
  /// Of the step that led from `before` to `after`. If `halves` is given, it gets the result of the
  /// two half steps, and the error is theirs.
  StepEstimate estimate_by_halves(const std::vector<Vector>& before,
                                  const std::vector<Vector>& after, double t, double dt,
                                  std::vector<Vector>* halves = nullptr);

  /// Whether the user has left the scheme and all its keys to us, or has chosen `implicit`.
  bool is_ours;
  bool may_fall_back() const { return is_open; }
  /// `implicit` takes over.
  void fall_back(const std::vector<Space>& spaces, const std::string& cause, const Clock& clock);
  /// Takes this scheme for good, before anything is assembled.
  void settle_on(const SchemeEntry& other, std::string new_reason);

private:
  void make_schemes();

  const SchemeEntry* entry;
  std::string why;
  bool is_open;
  const Section parameters;
  const unsigned dim;
  const std::size_t n_species;
  std::vector<std::shared_ptr<AnyScheme>> schemes;
  DealSteps deal_steps;
};

} // namespace fracstep
