#include "application/checks/problem_checks.h"
#include "application/simulation.h"

namespace fracstep {

AnyScheme::~AnyScheme() = default;

void AnyScheme::assemble_species(const std::vector<Space>& spaces) {
  assemble_system(spaces.at(0));
}

void AnyScheme::solve_species(std::vector<Vector>& u, double t, double dt) {
  solve_time_step(u.at(0), t, dt);
}

void AnyScheme::run(Simulation& simulation) {
  simulation.make_grid();
  simulation.setup_system();
  simulation.assemble_system();
  simulation.refine_initial_mesh();
  check_data(simulation);
  if (simulation.options.check)
    return;
  simulation.open_output();

  while (simulation.goes_on()) {
    if (simulation.refine_mesh())
      simulation.assemble_system();
    simulation.solve_time_step();
    simulation.output_results();
    simulation.save_progress();
  }
}

} // namespace fracstep
