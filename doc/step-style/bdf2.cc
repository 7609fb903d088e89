// The backward differentiation formula of order 2, with steps of any length, on deal.II's objects.
// README.md explains it.

#include <fracstep/schemes/deal_ii.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>
#include <deal.II/numerics/error_estimator.h>

namespace {
using namespace fracstep;
namespace Trilinos = dealii::TrilinosWrappers;

template <int dim>
class Bdf2 : public Scheme<dim> {
public:
  Bdf2() {
    this->keep("previous solution", previous);
    this->keep("previous step", previous_step);
  }

  unsigned order() const override { return 2; }

  PublishedElement published_element(const Equation& /*equation*/) const override {
    return {.cell_type = CellType::hypercube};
  }

  std::string objection(const Space& space) const override {
    const Element& element = space.element();
    if (element.discontinuous || element.lumped_mass || element.gauss_lobatto)
      return "needs a continuous element with a Gauss rule and a consistent mass";
    if (element.cell_type == CellType::simplex && element.quadrature_degree > 7)
      return "has no rule above degree 7 on simplices";
    if (space.equation().advection_form != AdvectionForm::convective)
      return "takes advection in convective form only";
    for (const BoundaryCondition& condition : space.conditions())
      if (condition.type == BoundaryType::total_flux)
        return "has no total flux condition";
    return {};
  }

  void setup_system(const DealSpace<dim>& deal) override {
    const dealii::IndexSet& owned = dof_handler().locally_owned_dofs();
    Trilinos::SparsityPattern pattern(owned, owned, deal.relevant_dofs(), MPI_COMM_WORLD);
    dealii::DoFTools::make_sparsity_pattern(
        dof_handler(), pattern, constraints(), false,
        dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD));
    pattern.compress();
    mass_matrix.reinit(pattern);
    transport_matrix.reinit(pattern);
    load_vector.reinit(owned, MPI_COMM_WORLD);
  }

  void assemble_system(const Space& space) override {
    const Equation& equation = space.equation();
    Expressions formulas = {equation.capacity, equation.reaction, equation.source};
    formulas.insert(formulas.end(), equation.velocity.begin(), equation.velocity.end());
    for (const Expressions& row : equation.diffusion)
      formulas.insert(formulas.end(), row.begin(), row.end());
    coefficients = deal_space().function(formulas);

    flux_data.clear();
    for (const BoundaryCondition& condition : space.conditions())
      if (condition.type == BoundaryType::dirichlet) {
        flux_data.emplace_back();
      } else {
        flux_data.push_back(deal_space().function({condition.coefficient, condition.value}));
        formulas.insert(formulas.end(), {condition.coefficient, condition.value});
      }
    dirichlet = space.dirichlet();
    n_points = space.element().quadrature_degree / 2 + 1;

    changes_in_time = std::ranges::any_of(
        formulas, [](Expression formula) { return formula.depends_on(symbols::time()); });
    if (!changes_in_time)
      assemble_at(0);
  }

  void solve_time_step(Vector& u, double t, double dt) override {
    if (changes_in_time)
      assemble_at(t + dt);
    // The first step has a ratio of 0, which makes it one of backward Euler.
    const double ratio = previous_step > 0 ? dt / previous_step : 0;
    const Vector history = (1 + ratio) * u - ratio * ratio / (1 + ratio) * previous;
    previous = u;
    previous_step = dt;
    solver.solve(u, (1 + 2 * ratio) / (1 + ratio) / dt * mass + transport,
                 mass * history / dt + load, dirichlet(t + dt));
  }

  void refine_mesh(const Space& /*space*/, const Vector& u, double /*t*/,
                   CellErrors& errors) override {
    dealii::KellyErrorEstimator<dim>::estimate(mapping(), dof_handler(), gauss_rule<dim - 1>(), {},
                                               deal_space().to_trilinos(u), errors);
    // Kelly's estimate is of the energy. This makes it one of the error at a point.
    for (const auto& cell : triangulation().active_cell_iterators())
      errors[cell->active_cell_index()] *= std::pow(cell->diameter(), 1 - dim / 2.);
  }

  void output_results(const Space& space, const Vector& u, double /*t*/,
                      OutputFields& fields) override {
    fields.emplace_back("rate",
                        previous_step > 0 ? Vector((u - previous) / previous_step) : space.zero());
  }

private:
  using Scheme<dim>::triangulation, Scheme<dim>::dof_handler, Scheme<dim>::finite_element,
      Scheme<dim>::mapping, Scheme<dim>::constraints, Scheme<dim>::deal_space;

  struct CellTerms {
    explicit CellTerms(unsigned n) : mass(n, n), transport(n, n), load(n) {}
    dealii::FullMatrix<double> mass, transport;
    dealii::Vector<double> load;
  };

  template <int n>
  dealii::Quadrature<n> gauss_rule() const {
    if constexpr (n > 1)
      if (finite_element().reference_cell().is_simplex())
        return dealii::QGaussSimplex<n>(n_points);
    return dealii::QGauss<n>(n_points);
  }

  void add_cell_terms(const dealii::FEValues<dim>& fe, CellTerms& terms) const {
    std::vector values(fe.n_quadrature_points, dealii::Vector<double>(coefficients->n_components));
    coefficients->vector_value_list(fe.get_quadrature_points(), values);
    for (const unsigned q : fe.quadrature_point_indices()) {
      const double capacity = values[q][0], reaction = values[q][1], source = values[q][2];
      dealii::Tensor<1, dim> velocity;
      dealii::Tensor<2, dim> diffusion;
      for (unsigned a = 0; a < dim; ++a) {
        velocity[a] = values[q][3 + a];
        for (unsigned b = 0; b < dim; ++b)
          diffusion[a][b] = values[q][3 + dim + a * dim + b];
      }
      for (const unsigned i : fe.dof_indices()) {
        const double test = fe.shape_value(i, q) * fe.JxW(q);
        terms.load[i] += source * test;
        for (const unsigned j : fe.dof_indices()) {
          terms.mass(i, j) += capacity * fe.shape_value(j, q) * test;
          terms.transport(i, j) +=
              fe.shape_grad(i, q) * (diffusion * fe.shape_grad(j, q)) * fe.JxW(q) +
              (velocity * fe.shape_grad(j, q) + reaction * fe.shape_value(j, q)) * test;
        }
      }
    }
  }

  static void add_face_terms(const dealii::FEFaceValues<dim>& fe, const dealii::Function<dim>& data,
                             CellTerms& terms) {
    std::vector values(fe.n_quadrature_points, dealii::Vector<double>(2));
    data.vector_value_list(fe.get_quadrature_points(), values);
    for (const unsigned q : fe.quadrature_point_indices())
      for (const unsigned i : fe.dof_indices()) {
        const double test = fe.shape_value(i, q) * fe.JxW(q);
        terms.load[i] += values[q][1] * test;
        for (const unsigned j : fe.dof_indices())
          terms.transport(i, j) += values[q][0] * fe.shape_value(j, q) * test;
      }
  }

  void assemble_at(double t) {
    using dealii::update_values, dealii::update_quadrature_points, dealii::update_JxW_values;
    const auto flags = update_values | update_quadrature_points | update_JxW_values;
    dealii::FEValues<dim> on_cell(mapping(), finite_element(), gauss_rule<dim>(),
                                  flags | dealii::update_gradients);
    dealii::FEFaceValues<dim> on_face(mapping(), finite_element(), gauss_rule<dim - 1>(), flags);

    mass_matrix = 0;
    transport_matrix = 0;
    load_vector = 0;
    coefficients->set_time(t);
    std::vector<dealii::types::global_dof_index> dofs(finite_element().n_dofs_per_cell());
    for (const auto& cell : dof_handler().active_cell_iterators()) {
      if (!cell->is_locally_owned())
        continue;
      CellTerms terms(dofs.size());
      on_cell.reinit(cell);
      add_cell_terms(on_cell, terms);
      for (const unsigned face : cell->face_indices())
        if (const auto id = cell->face(face)->boundary_id();
            id < flux_data.size() && flux_data[id]) {
          on_face.reinit(cell, face);
          flux_data[id]->set_time(t);
          add_face_terms(on_face, *flux_data[id], terms);
        }
      cell->get_dof_indices(dofs);
      constraints().distribute_local_to_global(terms.mass, dofs, mass_matrix);
      constraints().distribute_local_to_global(terms.transport, terms.load, dofs, transport_matrix,
                                               load_vector);
    }
    mass_matrix.compress(dealii::VectorOperation::add);
    transport_matrix.compress(dealii::VectorOperation::add);
    load_vector.compress(dealii::VectorOperation::add);
    mass = deal_space().to_operator(mass_matrix);
    transport = deal_space().to_operator(transport_matrix);
    load = deal_space().from_trilinos(load_vector);
  }

  std::unique_ptr<dealii::Function<dim>> coefficients;
  std::vector<std::unique_ptr<dealii::Function<dim>>> flux_data; ///< by boundary id
  Dirichlet dirichlet;
  unsigned n_points = 0;
  bool changes_in_time = false;

  Trilinos::SparseMatrix mass_matrix, transport_matrix;
  Trilinos::MPI::Vector load_vector;
  Operator mass, transport;
  Vector load;
  Solver solver;

  Vector previous;
  double previous_step = 0;
};

const Registration<Bdf2> registration("bdf2",
                                      "backward differences, assembled by deal.II; order 2");

} // namespace
