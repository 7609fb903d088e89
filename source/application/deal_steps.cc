#include "application/deal_steps.h"

#include "base/deal_error.h"
#include "base/ranks.h"
#include "mesh/deal/own_grid.h"
#include "mesh/in_dimension.h"
#include "space/deal/link.h"

namespace fracstep {

const void* AnyScheme::attached_deal_space() const {
  if (!shared_deal_space)
    throw InputError("the scheme asks for deal.II's objects where there are none: before "
                     "setup_system, or inside a scheme that does not pass them on.");
  return shared_deal_space.get();
}

void DealSteps::guard(const std::function<void()>& step) {
  try {
    step();
  } catch (const dealii::ExceptionBase& error) {
    if (std::string_view(error.get_exc_name()).find("ExcOutOfMemory") != std::string_view::npos)
      throw std::bad_alloc();
    ranks::rethrow_if_lone();
    throw RunError("deal.II stops the scheme: " + cause_of(error));
  }
}

std::optional<CoarseMesh> DealSteps::make_grid(AnyScheme& scheme, unsigned dimension,
                                               const Origin& name) {
  return in_dimension(dimension, [&]<int dim>() -> std::optional<CoarseMesh> {
    OwnGrid<dim> grid;
    if (auto* const own = dynamic_cast<Scheme<dim>*>(&scheme))
      guard([&] { own->make_grid(grid); });
    if (grid.n_levels() == 0)
      return {};
    return coarse_mesh_of<dim>(grid, name);
  });
}

void DealSteps::set_mesh(Mesh& mesh, const Space& space) {
  dimension = mesh.dim;
  in_dimension(dimension, [&]<int dim>() {
    if (!deal_space)
      deal_space = std::make_shared<DealSpace<dim>>(mesh);
    static_cast<const DealSpace<dim>*>(deal_space.get())->link().set_space(space);
  });
}

void DealSteps::setup_system(AnyScheme& scheme) const {
  scheme.shared_deal_space = deal_space;
  in_dimension(dimension, [&]<int dim>() {
    if (auto* const own = dynamic_cast<Scheme<dim>*>(&scheme))
      guard([&] { own->setup_system(*static_cast<const DealSpace<dim>*>(deal_space.get())); });
  });
}

void DealSteps::setup_inner_system(const AnyScheme& outer, AnyScheme& inner, unsigned dim) {
  DealSteps steps;
  steps.dimension = dim;
  steps.deal_space = outer.shared_deal_space;
  if (steps.deal_space)
    steps.setup_system(inner);
}

void DealSteps::setup_flow(AnyFlowModel& model, Mesh& mesh, const FlowSpaces& spaces,
                           std::shared_ptr<void>& kept) {
  in_dimension(mesh.dim, [&]<int dim>() {
    using All = std::array<DealSpace<dim>, 3>;
    if (!kept)
      kept = std::make_shared<All>(
          All{DealSpace<dim>(mesh), DealSpace<dim>(mesh), DealSpace<dim>(mesh)});
    auto& [velocity, pressure, stress] = *std::static_pointer_cast<All>(kept);
    velocity.link().set_space(spaces.velocity);
    velocity.link().objects(); // on simplices the first makes the triangulation for all
    pressure.link().set_space(spaces.pressure);
    if (spaces.stress)
      stress.link().set_space(*spaces.stress);
    const FlowObjects<dim> objects = {&velocity, &pressure, spaces.stress ? &stress : nullptr};
    if (auto* const own = dynamic_cast<FlowModel<dim>*>(&model))
      guard([&] { own->setup_system(objects); });
  });
}

std::optional<std::vector<double>> DealSteps::cell_errors(AnyScheme& scheme, const Space& space,
                                                          const Vector& u, double t) const {
  return in_dimension(dimension, [&]<int dim>() -> std::optional<std::vector<double>> {
    CellErrors errors;
    if (auto* const own = dynamic_cast<Scheme<dim>*>(&scheme))
      guard([&] { own->refine_mesh(space, u, t, errors); });
    if (!ranks::any(errors.size() > 0))
      return {};
    const DealObjects<dim>& objects =
        static_cast<const DealSpace<dim>*>(deal_space.get())->link().objects();
    if (ranks::any(errors.size() != objects.triangulation->n_active_cells()))
      throw RunError("refine_mesh of the scheme must give one error for each active cell.");
    std::vector<double> by_cell;
    for (const std::uint32_t index : space.domain().nodes->cell_index)
      by_cell.push_back(errors[objects.owned_cell(index)->active_cell_index()]);
    if (ranks::any(!std::ranges::all_of(by_cell, [](double error) { return error >= 0; })))
      throw RunError("refine_mesh of the scheme gives errors that are negative or not numbers.");
    return by_cell;
  });
}

} // namespace fracstep
