#include "flow/stokes_factors.h"

#include <deal.II/base/mpi.h>
#include <deal.II/lac/trilinos_index_access.h>

#include <numeric>

namespace fracstep {
namespace {
void sum_over_ranks(std::vector<double>& values) {
  MPI_Allreduce(MPI_IN_PLACE, values.data(), int(values.size()), MPI_DOUBLE, MPI_SUM,
                MPI_COMM_WORLD);
}

void copy_owned(const TrilinosVector& from, double* whole) {
  std::copy(from.begin(), from.end(), whole + from.local_range().first);
}

std::vector<double> whole_of(const TrilinosVector& vector) {
  std::vector<double> all(vector.size());
  copy_owned(vector, all.data());
  sum_over_ranks(all);
  return all;
}

/// deal.II's all_gather would serialise them one by one.
template <typename Plain>
std::vector<Plain> gathered(std::vector<Plain> own) {
  const std::vector<int> counts =
      dealii::Utilities::MPI::all_gather(MPI_COMM_WORLD, int(own.size()));
  if (counts.size() == 1)
    return own;
  std::vector<int> firsts(counts.size());
  std::exclusive_scan(counts.begin(), counts.end(), firsts.begin(), 0);
  std::vector<Plain> all(firsts.back() + counts.back());
  MPI_Datatype type = MPI_DATATYPE_NULL;
  MPI_Type_contiguous(sizeof(Plain), MPI_BYTE, &type);
  MPI_Type_commit(&type);
  MPI_Allgatherv(own.data(), int(own.size()), type, all.data(), counts.data(), firsts.data(), type,
                 MPI_COMM_WORLD);
  MPI_Type_free(&type);
  return all;
}

/// Calls visit(row, column, the values of all the matrices there). They share one pattern.
template <std::size_t n, typename Visit>
void for_each_entry(const std::array<const TrilinosMatrix*, n>& matrices, const Visit& visit) {
  const Epetra_CrsMatrix& first = matrices[0]->trilinos_matrix();
  for (int row = 0; row < first.NumMyRows(); ++row) {
    int length = 0;
    int* columns = nullptr;
    std::array<double*, n> rows = {};
    for (std::size_t k = 0; k < n; ++k)
      matrices[k]->trilinos_matrix().ExtractMyRowView(row, length, rows[k], columns);
    for (int place = 0; place < length; ++place) {
      std::array<double, n> values;
      std::ranges::transform(rows, values.begin(),
                             [&](const double* of_row) { return of_row[place]; });
      visit(int(dealii::TrilinosWrappers::global_row_index(first, row)),
            int(dealii::TrilinosWrappers::global_column_index(first, columns[place])), values);
    }
  }
}

/// The projections of all nodes.
template <int dim>
class Projections {
public:
  explicit Projections(const StokesMatrices<dim>& matrices) {
    for (unsigned i = 0; i < dim; ++i)
      for (unsigned j = 0; j < dim; ++j) {
        const std::vector<double> entries = whole_of(matrices.projector[i][j]);
        all.resize(entries.size());
        for (std::size_t node = 0; node < all.size(); ++node)
          all[node][i][j] = entries[node];
      }
  }

  dealii::Tensor<2, dim> free(int node) const { return all[node]; }
  dealii::Tensor<2, dim> held(int node) const { return identity - all[node]; }

private:
  const dealii::Tensor<2, dim> identity = dealii::unit_symmetric_tensor<dim>();
  std::vector<dealii::Tensor<2, dim>> all;
};
} // namespace

// With the projection P on the free directions the matrix is P A P + d (I - P), where d is of the
// size of A. Zeros stay in the pattern, so that the components of a node are eliminated together.
template <int dim>
auto StokesFactors<dim>::own_entries() -> std::vector<Placed> {
  using Tensor = dealii::Tensor<2, dim>;
  const Projections<dim> projections(matrices);
  std::vector<Placed> own;
  own.reserve(dim * (dim * std::size_t(matrices.mass.trilinos_matrix().NumMyNonzeros()) +
                     matrices.divergence[0].trilinos_matrix().NumMyNonzeros()));
  std::array<const TrilinosMatrix*, dim * dim + 1> of_velocity;
  std::array<const TrilinosMatrix*, dim> of_divergence;
  for (unsigned i = 0; i < dim; ++i) {
    of_divergence[i] = &matrices.divergence[i];
    for (unsigned j = 0; j < dim; ++j)
      of_velocity[i * dim + j] = &matrices.viscous[i][j];
  }
  of_velocity.back() = &matrices.mass;

  for_each_entry(of_velocity, [&](int row, int column, const auto& values) {
    const Tensor rows = projections.free(row), columns = projections.free(column);
    Tensor viscous;
    for (unsigned k = 0; k < dim * dim; ++k)
      viscous[k / dim][k % dim] = values[k];
    const auto add = [&](std::vector<Placed>& list, const Tensor& left, const Tensor& right,
                         const Tensor& of_mass, const Tensor& of_viscous, const Tensor& constant) {
      for (int i = 0; i < dim; ++i)
        for (int j = 0; j < dim; ++j)
          if (left[i][i] != 0 && right[j][j] != 0)
            list.push_back({{i * n_nodes + row, j * n_nodes + column},
                            {of_mass[i][j], of_viscous[i][j], constant[i][j]}});
    };
    const Tensor held = projections.held(column);
    add(own, rows, columns, values.back() * rows * columns, rows * viscous * columns, {});
    add(lifting, rows, held, values.back() * rows * held, rows * viscous * held, {});
    if (row != column)
      return;
    add(own, held, held, values.back() * held, trace(viscous) * held,
        values.back() == 0 ? held : Tensor());
    add(kept, held, held, {}, {}, held);
  });

  const int first_pressure = dim * n_nodes;
  for_each_entry(of_divergence, [&](int row, int column, const auto& values) {
    dealii::Tensor<1, dim> slope;
    std::ranges::copy(values, &slope[0]);
    const Tensor free = projections.free(column), held = projections.held(column);
    for (int j = 0; j < dim; ++j) {
      const SaddlePointFactoriser::Place place = {first_pressure + row, j * n_nodes + column};
      if (free[j][j] != 0) // twice, since the symmetric part is taken
        own.push_back({place, {0, 0, 2 * (slope * free[j])}});
      if (held[j][j] != 0)
        lifting.push_back({place, {0, 0, slope * held[j]}});
    }
  });
  const auto [first, end] = matrices.pressure_is_free.local_range();
  for (auto dof = first; dof < end; ++dof)
    if (matrices.pressure_is_free[dof] == 0)
      own.push_back({{first_pressure + int(dof), first_pressure + int(dof)}, {0, 0, 1}});
  return own;
}

template <int dim>
StokesFactors<dim>::StokesFactors(const StokesMatrices<dim>& stokes, StokesWeights typical)
    : matrices(stokes), n_nodes(matrices.mass.m()) {
  std::vector<Placed> all = gathered(own_entries());
  lifting = gathered(std::move(lifting));
  if (matrices.is_closed) {
    volume_shares = whole_of(matrices.pressure_volumes);
    const double volume = std::reduce(volume_shares.begin(), volume_shares.end());
    for (double& share : volume_shares)
      share /= volume;
    // One pressure is cut out and held at 0. Its equation follows from the others.
    pinned = dim * n_nodes + int(std::ranges::max_element(volume_shares) - volume_shares.begin());
    std::erase_if(all, [&](const Placed& placed) { return placed.place.row == pinned; });
    all.push_back({{pinned, pinned}, {0, 0, 1}});
  }
  std::vector<SaddlePointFactoriser::Place> places;
  for (const auto& [place, entry] : std::exchange(all, {})) {
    places.push_back(place);
    entries.push_back(entry);
  }
  analysis.emplace(int(matrices.zero.size()), dim * n_nodes, std::move(places), values(typical));
}

template <int dim>
std::vector<double> StokesFactors<dim>::values(StokesWeights weights) const {
  std::vector<double> all(entries.size());
  std::ranges::transform(entries, all.begin(), [&](const Entry& entry) { return entry(weights); });
  return all;
}

template <int dim>
auto StokesFactors<dim>::factorise(StokesWeights weights) const -> Factorisation {
  return {weights, analysis->factorise(values(weights))};
}

template <int dim>
std::vector<double> StokesFactors<dim>::whole(const StokesVector& x) const {
  std::vector<double> all(x.size());
  for (unsigned block = 0; block <= dim; ++block)
    copy_owned(x.block(block), &all[std::size_t(block) * n_nodes]);
  sum_over_ranks(all);
  return all;
}

template <int dim>
void StokesFactors<dim>::solve(const Factorisation& factors, StokesVector& x,
                               const StokesVector& right_side) const {
  std::vector<double> all = whole(right_side);
  solve_whole(factors, all, x);
}

template <int dim>
void StokesFactors<dim>::solve_with_data(const Factorisation& factors, StokesVector& x,
                                         StokesVector& load) const {
  matrices.keep_free(load);
  std::vector<double> all = whole(load);
  const std::vector<double> given = whole(x);
  for (const auto& [place, entry] : lifting)
    all[place.row] -= entry(factors.weights) * given[place.column];
  solve_whole(factors, all, x);
  const int first = int(x.block(0).local_range().first);
  for (const auto& [place, entry] : kept)
    x.block(place.row / n_nodes).begin()[place.row % n_nodes - first] +=
        entry.constant * given[place.column];
}

template <int dim>
void StokesFactors<dim>::solve_whole(const Factorisation& factors, std::vector<double>& all,
                                     StokesVector& x) const {
  if (matrices.is_closed) {
    const std::span continuity = std::span(all).last(volume_shares.size());
    const double net_flux = std::reduce(continuity.begin(), continuity.end());
    for (std::size_t k = 0; k < continuity.size(); ++k)
      continuity[k] -= net_flux * volume_shares[k];
    all[pinned] = 0;
  }
  factors.solve(all);
  for (unsigned block = 0; block <= dim; ++block)
    std::copy_n(all.begin() + std::size_t(block) * n_nodes + x.block(block).local_range().first,
                x.block(block).locally_owned_size(), x.block(block).begin());
}

template class StokesFactors<2>;
template class StokesFactors<3>;

} // namespace fracstep
