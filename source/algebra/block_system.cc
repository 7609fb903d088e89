#include "algebra/block_system.h"

#include "algebra/evaluation.h"
#include "algebra/owned_rows.h"
#include "algebra/reduced_matrix.h"
#include "algebra/storage.h"
#include "algebra/system.h"
#include "input/ranks.h"

#include <cmath>

namespace fracstep {
namespace {
using Blocks = BlockSystem::Blocks;

/// The unknowns of one node are numbered together.
GlobalRows interleaved(const Layout& layout, const Blocks& a) {
  const std::size_t n = a.size();
  GlobalRows result;
  result.n_global = as_library_index(n * layout.n_global());
  result.first = static_cast<int>(n * layout.numbering.rank_start[ranks::index()]);
  std::vector<SparseRows> blocks;
  for (const std::vector<Operator>& row : a)
    for (const Operator& block : row)
      blocks.push_back(block.is_zero() ? SparseRows() : owned_rows(block));
  for (std::size_t node = 0; node < layout.n_owned(); ++node)
    for (std::size_t i = 0; i < n; ++i) {
      for (std::size_t j = 0; j < n; ++j)
        if (const SparseRows& rows = blocks[i * n + j]; rows.size() > 0)
          for (std::size_t k = rows.start[node]; k < rows.start[node + 1]; ++k)
            result.add(static_cast<int>(n * global_number(layout, rows.columns[k]) + j),
                       rows.values[k]);
      result.end_row();
    }
  return result;
}

std::vector<Vector> residual_of(const std::vector<Vector*>& x, const Blocks& a,
                                const std::vector<Vector>& b) {
  std::vector<Vector> residual;
  for (std::size_t i = 0; i < a.size(); ++i) {
    Combination sum = b[i];
    for (std::size_t j = 0; j < a.size(); ++j)
      sum = std::move(sum) - a[i][j] * *x[j];
    residual.emplace_back(sum);
  }
  return residual;
}

double largest_of(const std::vector<Vector>& blocks) {
  double largest = 0;
  for (const Vector& block : blocks)
    if (const double size = max_abs(block); size > largest || std::isnan(size))
      largest = size;
  return largest;
}

/// The tallies solve the small system of the blocks' storage weights.
void book_tallies(const std::vector<Vector*>& x, const Blocks& a, const std::vector<Vector>& b) {
  const std::size_t n = a.size();
  std::vector<std::vector<double>> rows(n);
  for (std::size_t i = 0; i < n; ++i) {
    for (const Operator& block : a[i])
      rows[i].push_back(block.storage);
    rows[i].insert(rows[i].end(), b[i].tallies().begin(), b[i].tallies().end());
    for (std::size_t j = 0; j < n; ++j)
      add_outflow(1, a[i][j], x[j]->at_nodes().data(), std::span(rows[i]).subspan(n));
  }
  for (std::size_t j = 0; j < n; ++j) {
    std::swap(rows[j],
              *std::ranges::max_element(rows.begin() + j, rows.end(), {},
                                        [&](const auto& row) { return std::abs(row[j]); }));
    const double pivot = rows[j][j] != 0 ? rows[j][j] : 1;
    for (double& value : rows[j])
      value /= pivot;
    for (std::size_t i = 0; i < n; ++i)
      if (const double factor = rows[i][j]; i != j)
        for (std::size_t k = 0; k < rows[i].size(); ++k)
          rows[i][k] -= factor * rows[j][k];
  }
  for (std::size_t i = 0; i < n; ++i)
    std::ranges::copy(std::span(rows[i]).subspan(n), x[i]->tallies().begin());
}
} // namespace

BlockSystem::BlockSystem(const Blocks& a) {
  for (const std::vector<Operator>& row : a)
    for (const Operator& block : row) {
      keys.emplace_back(block.parts);
      if (!block.is_zero())
        shared_layout = block.parts[0].matrix->layout;
    }
  if (!shared_layout)
    throw_singular();
}

bool BlockSystem::matches(const Blocks& a) const {
  if (keys.size() != a.size() * a.size())
    return false;
  for (std::size_t k = 0; k < keys.size(); ++k)
    if (!keys[k].matches(a[k / a.size()][k % a.size()].parts))
      return false;
  return true;
}

void BlockSystem::solve(const std::vector<Vector*>& x, const Blocks& a,
                        const std::vector<Vector>& b) {
  for (Vector* block : x)
    *block = Vector(shared_layout);
  const double reference = largest_of(b);
  add_direct_correction(x, a, b);
  for (double before = reference; std::isfinite(reference);) {
    const std::vector<Vector> residual = residual_of(x, a, b);
    const double size = largest_of(residual);
    if (size <= shared_layout->solver_settings.tolerance * reference)
      break;
    if (!(size < before / 2)) {
      if (!(size < 1e-3 * reference))
        throw_singular();
      break;
    }
    before = size;
    add_direct_correction(x, a, residual);
  }
  book_tallies(x, a, b);
}

void BlockSystem::add_direct_correction(const std::vector<Vector*>& x, const Blocks& a,
                                        const std::vector<Vector>& residual) {
  if (!factorisation)
    factorisation = factorise(interleaved(*shared_layout, a));
  if (!factorisation)
    throw_singular();
  const std::size_t n = a.size();
  std::vector<double> values(n * shared_layout->n_owned());
  for (std::size_t i = 0; i < n; ++i)
    for (std::size_t k = i; const double value : residual[i].owned())
      values[std::exchange(k, k + n)] = value;
  factorisation->solve(values);
  for (std::size_t i = 0; i < n; ++i)
    for (std::size_t k = i; double& value : x[i]->owned())
      value += values[std::exchange(k, k + n)];
}

} // namespace fracstep
