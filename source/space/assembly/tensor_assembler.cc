#include "space/assembly/tensor_assembler.h"

#include <cmath>

namespace fracstep {
namespace {
std::shared_ptr<const TensorCells> cells_of(const Domain& domain, const Patch& patch) {
  const auto cells = std::make_shared<TensorCells>();
  cells->dim = domain.element.dim;
  cells->line_points = patch.line_points;
  const Basis line = {CellType::hypercube, 1, domain.element.degree};
  cells->line_derivative = line.tabulate(line.nodes(), {1, 0, 0});
  // Round-off must not give a constant a slope.
  const std::size_t n = line.size();
  for (std::size_t point = 0; point < n; ++point) {
    const std::span row(&cells->line_derivative[point * n], n);
    double sum = 0;
    for (std::size_t k = 0; k < n; ++k)
      sum += k == point ? 0 : row[k];
    row[point] = -sum;
  }
  cells->weights = patch.weights;
  cells->n_cells = patch.n_items;
  cells->nodes = {domain.nodes, &domain.nodes->cell_nodes};
  cells->find_line_starts();
  for (const std::vector<Patch::Chunk>& chunks : patch.colours) {
    auto& runs = cells->colours.emplace_back();
    for (const Patch::Chunk& chunk : chunks)
      runs.push_back({chunk.begin, chunk.end});
  }
  return cells;
}

/// Zero, or a mixed derivative that only round-off in the corners of a rectangle has brought in.
bool vanishes(const TensorTerm& term, const std::vector<TensorTerm>& all,
              const TensorCells& cells) {
  const auto unmixed = [&](const TensorTerm::Orders& orders) -> const CellCoefficient<double>* {
    for (const TensorTerm& other : all)
      if (other.test == orders && other.trial == orders && &other != &term &&
          orders != TensorTerm::Orders{})
        return other.coefficient.get();
    return nullptr;
  };
  const CellCoefficient<double>* const first = unmixed(term.test);
  const CellCoefficient<double>* const second = unmixed(term.trial);
  const bool is_mixed = first != nullptr && second != nullptr;
  for (std::size_t cell = 0; cell < cells.n_cells; ++cell)
    for (std::size_t point = 0; point < term.coefficient->n_rows; ++point) {
      const double value = term.coefficient->at(cells, cell, point);
      if (value != 0 &&
          !(is_mixed && std::abs(value) <= 1e-13 * std::sqrt(first->at(cells, cell, point) *
                                                             second->at(cells, cell, point))))
        return false;
    }
  return true;
}
} // namespace

bool suits_tensor_matrices(const Domain& domain, const Patch& cells) {
  const Element& element = domain.element;
  return cells.is_nodal && element.cell_type == CellType::hypercube && !element.discontinuous &&
         sums_by_axes(element.dim, element.degree);
}

TensorAssembler::TensorAssembler(const Domain& on, const Patch& patch, Expression integrand,
                                 bool is_symmetric)
    : domain(on), cells(cells_of(on, patch)),
      products(products_of(on, patch, integrand, is_symmetric)) {
  for (const Product& product : products)
    if (std::ranges::count(coefficients, product.coefficient) == 0)
      coefficients.push_back(product.coefficient);
  if (!products.empty())
    cell_loop.emplace(domain, patch, coefficients);
}

std::shared_ptr<TensorMatrix> TensorAssembler::assemble(Times times) {
  std::vector<std::shared_ptr<CellCoefficient<double>>> sampled;
  sampled.reserve(coefficients.size());
  for (std::size_t k = 0; k < coefficients.size(); ++k)
    sampled.push_back(std::make_shared<CellCoefficient<double>>(*cells, cell_loop->varies(k)));
  constexpr std::size_t width = batch_size<double>;
  if (cell_loop)
    cell_loop->run(times, [&](const CellLoop::Block& block) {
      for (std::size_t k = 0; k < sampled.size(); ++k)
        for (std::size_t first = 0; first < block.count; first += width)
          for (std::size_t row = 0; row < sampled[k]->n_rows; ++row) {
            const double* const from =
                block.values + (cell_loop->first_row(k) + row) * cell_loop->lanes() + first;
            const double weight = sampled[k]->varies() ? cells->weights[row] : 1;
            std::transform(from, from + width,
                           &sampled[k]->values[sampled[k]->place(block.first + first, row)],
                           [&](double value) { return weight * value; });
          }
    });

  std::vector<TensorTerm> all;
  all.reserve(products.size());
  for (const auto& [test, trial, coefficient] : products)
    all.push_back({test.value().orders(), trial.value().orders(),
                   sampled[std::ranges::find(coefficients, coefficient) - coefficients.begin()]});
  std::vector<TensorTerm> terms;
  std::ranges::copy_if(all, std::back_inserter(terms),
                       [&](const TensorTerm& term) { return !vanishes(term, all, *cells); });
  return std::make_shared<TensorMatrix>(domain.layout, cells, std::move(terms));
}

} // namespace fracstep
