#include "algebra/tensor/matrix.h"

#include "algebra/tensor/product.h"

namespace fracstep {

void TensorCells::find_line_starts() {
  const std::size_t n = line_points.size();
  const std::size_t n_lines = n_points() / n;
  line_starts.resize((n_cells + group_size - 1) / group_size * group_size * n_lines);
  for (std::size_t first = 0; first < n_cells; first += group_size) {
    bool is_whole = first + group_size <= n_cells;
    for (std::size_t k = 0; k < group_size && is_whole; ++k)
      for (std::size_t line = 0; line < n_lines; ++line) {
        const std::uint32_t* const along = nodes_of(first + k) + line * n;
        line_starts[first * n_lines + line * group_size + k] = along[0];
        for (std::size_t i = 1; i < n; ++i)
          is_whole = is_whole && along[i] == along[0] + i;
      }
    if (!is_whole)
      line_starts[first * n_lines] = broken;
  }
}

TensorMatrix::TensorMatrix(std::shared_ptr<const Layout> shared_layout,
                           std::shared_ptr<const TensorCells> shared_cells,
                           std::vector<TensorTerm> summands)
    : Matrix(std::move(shared_layout)), cells(std::move(shared_cells)), terms(std::move(summands)) {
}

void TensorMatrix::add_product(double factor, const Vector& x, Vector& y) const {
  const std::span<double> to(y.owned().data(), layout->n_nodes());
  std::ranges::fill(to.subspan(layout->n_owned()), 0.);
  TensorProduct<double>(*this, factor).add(x.at_nodes().data(), to.data());
  layout->collect(to);
}

std::shared_ptr<const TensorMatrix> tensor_part(const Operator& a) {
  const TensorMatrix* last = nullptr;
  std::vector<TensorTerm> terms;
  bool lasts = true;
  for (const auto& [factor, matrix] : a.parts)
    if (const auto* tensor = dynamic_cast<const TensorMatrix*>(matrix.get())) {
      last = tensor;
      lasts = lasts && tensor->lasts;
      for (const TensorTerm& term : tensor->terms)
        terms.emplace_back(term).factor *= factor;
    }
  if (last == nullptr)
    return nullptr;
  const auto sum = std::make_shared<TensorMatrix>(last->layout, last->cells, std::move(terms));
  sum->lasts = lasts;
  return sum;
}

} // namespace fracstep
