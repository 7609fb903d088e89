// Schemes that use the parts of deal.II's side of the interface which doc/step-style does not.

#include <fracstep/schemes/deal_ii.h>

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_solver.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>
#include <deal.II/numerics/vector_tools_boundary.h>

namespace {
using namespace fracstep;
namespace Trilinos = dealii::TrilinosWrappers;

/// Backward Euler for scalar diffusion, with Dirichlet data and the solver from deal.II too.
template <int dim>
class AllDeal : public Scheme<dim> {
public:
  static std::vector<Key> declare_parameters() {
    return {{"Grid", "none", "Its own.", {"none", "ball", "hanging"}},
            {"Iterations", "1000", "Of the solver, at most."}};
  }

  explicit AllDeal(const Section& keys)
      : grid_kind(keys["Grid"]), most_iterations(keys["Iterations"].as_integer(1, 1000)) {}

  void make_grid(OwnGrid<dim>& grid) override {
    if constexpr (dim > 1) {
      if (grid_kind.is("none"))
        return;
      dealii::GridGenerator::hyper_ball(grid);
      grid.refine_global(1);
      for (const auto& face : grid.active_face_iterators())
        if (face->at_boundary())
          face->set_boundary_id(7);
      if (grid_kind.is("hanging")) {
        grid.begin_active()->set_refine_flag();
        grid.execute_coarsening_and_refinement();
      }
    }
  }

  void assemble_system(const Space& on) override { space = on; }

  void solve_time_step(Vector& u, double t, double dt) override {
    const DealSpace<dim>& deal = this->deal_space();
    const dealii::IndexSet& owned = deal.dof_handler().locally_owned_dofs();
    dealii::AffineConstraints<double> all;
    all.copy_from(boundary_values(t + dt));
    all.merge(deal.constraints(), dealii::AffineConstraints<double>::right_object_wins);
    all.close();
    Trilinos::SparsityPattern pattern(owned, MPI_COMM_WORLD);
    dealii::DoFTools::make_sparsity_pattern(
        deal.dof_handler(), pattern, all, false,
        dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD));
    pattern.compress();
    Trilinos::SparseMatrix matrix(pattern);
    Trilinos::MPI::Vector right(owned, MPI_COMM_WORLD), solution(right);
    assemble(deal.to_trilinos(u), t + dt, dt, all, matrix, right);

    dealii::SolverControl control(most_iterations, 1e-13 * right.l2_norm());
    Trilinos::PreconditionJacobi jacobi;
    jacobi.initialize(matrix);
    Trilinos::SolverCG(control).solve(matrix, solution, right, jacobi);
    all.distribute(solution);
    u = deal.from_trilinos(solution);
  }

private:
  dealii::AffineConstraints<double> boundary_values(double t) const {
    dealii::AffineConstraints<double> values;
    values.copy_from(this->constraints());
    values.clear();
    for (unsigned part = 0; part < space.conditions().size(); ++part)
      if (space.conditions()[part].type == BoundaryType::dirichlet) {
        const auto data = this->deal_space().function(space.conditions()[part].value);
        data->set_time(t);
        dealii::VectorTools::interpolate_boundary_values(this->mapping(), this->dof_handler(), part,
                                                         *data, values);
      }
    return values;
  }

  void assemble(const Trilinos::MPI::Vector& old, double t, double dt,
                const dealii::AffineConstraints<double>& all, Trilinos::SparseMatrix& matrix,
                Trilinos::MPI::Vector& right) const {
    const auto diffusion = this->deal_space().function(space.equation().diffusion[0][0]);
    const auto source = this->deal_space().function(space.equation().source);
    source->set_time(t);
    const auto rule =
        this->finite_element().reference_cell().template get_gauss_type_quadrature<dim>(
            space.element().quadrature_degree / 2 + 1);
    dealii::FEValues<dim> fe(this->mapping(), this->finite_element(), rule,
                             dealii::update_values | dealii::update_gradients |
                                 dealii::update_quadrature_points | dealii::update_JxW_values);
    std::vector<dealii::types::global_dof_index> dofs(fe.dofs_per_cell);
    std::vector<double> before(rule.size());
    for (const auto& cell : this->dof_handler().active_cell_iterators()) {
      if (!cell->is_locally_owned())
        continue;
      fe.reinit(cell);
      fe.get_function_values(old, before);
      dealii::FullMatrix<double> entries(dofs.size(), dofs.size());
      dealii::Vector<double> load(dofs.size());
      for (const unsigned q : fe.quadrature_point_indices()) {
        const double k = diffusion->value(fe.quadrature_point(q));
        const double gain = before[q] + dt * source->value(fe.quadrature_point(q));
        for (const unsigned i : fe.dof_indices()) {
          load[i] += gain * fe.shape_value(i, q) * fe.JxW(q);
          for (const unsigned j : fe.dof_indices())
            entries(i, j) += (fe.shape_value(i, q) * fe.shape_value(j, q) +
                              dt * k * fe.shape_grad(i, q) * fe.shape_grad(j, q)) *
                             fe.JxW(q);
        }
      }
      cell->get_dof_indices(dofs);
      all.distribute_local_to_global(entries, load, dofs, matrix, right);
    }
    matrix.compress(dealii::VectorOperation::add);
    right.compress(dealii::VectorOperation::add);
  }

  Value grid_kind;
  long most_iterations;
  Space space;
};

/// The same step with our own forms.
template <int dim>
class OnForms : public Scheme<dim> {
public:
  void assemble_system(const Space& space) override {
    mass = space.term(forms::mass(space));
    diffusion = space.term(forms::diffusion(space));
    load = space.load(forms::load(space));
    dirichlet = space.dirichlet();
  }

  void solve_time_step(Vector& u, double t, double dt) override {
    solver.solve(u, mass(t) / dt + diffusion(t), mass(t) / dt * u + load(t + dt),
                 dirichlet(t + dt));
  }

private:
  Term mass, diffusion;
  Load load;
  Dirichlet dirichlet;
  Solver solver;
};

/// Its solution is the sum of the steps that were kept, by way of a field and of a number.
template <int dim>
class Tally : public Scheme<dim> {
public:
  Tally() {
    this->keep("start", start);
    this->keep("elapsed", elapsed);
  }

  void assemble_system(const Space& space) override { one = space.interpolate(1, 0); }

  void solve_time_step(Vector& u, double /*t*/, double dt) override {
    if (elapsed == 0)
      start = u;
    // The error in time comes from Euler's method for exp(t).
    elapsed += dt * (1 + elapsed);
    u = start + elapsed * one;
  }

private:
  Vector one, start;
  double elapsed = 0;
};

const Registration<AllDeal> all_deal("all-deal", "for the tests");
const Registration<OnForms> on_forms("on-forms", "for the tests");
const Registration<Tally> tally("tally", "for the tests");

} // namespace
