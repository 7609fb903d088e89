#include "algebra/fixtures.h"

#include "base/ranks.h"

#include <algorithm>
#include <cmath>
#include <random>
#include <set>

namespace fracstep::test {
namespace {
void for_edges(std::uint32_t n, const std::function<void(std::uint32_t, std::uint32_t)>& visit) {
  for (std::uint32_t i = 0; i < n * n; ++i) {
    if (i % n + 1 < n)
      visit(i, i + 1);
    if (i + n < n * n)
      visit(i, i + n);
  }
}

Entries edge_matrix(std::uint32_t n, double own, double other) {
  Entries a;
  for_edges(n, [&](std::uint32_t i, std::uint32_t j) {
    a[{i, i}] += own;
    a[{j, j}] += own;
    a[{i, j}] = a[{j, i}] = other;
  });
  return a;
}
} // namespace

Values product(const Entries& a, const Values& x) {
  Values y(x.size());
  for (const auto& [place, value] : a)
    y[place.first] += value * x[place.second];
  return y;
}

double norm(const Values& x) {
  double result = 0;
  for (const double value : x)
    result = std::hypot(result, value);
  return result;
}

Values random_values(std::size_t size, unsigned seed) {
  std::mt19937 random(seed);
  Values x(size);
  for (double& value : x)
    value = std::uniform_real_distribution<>(-1, 1)(random);
  return x;
}

Entries random_entries(std::uint32_t size, std::uint32_t reach, unsigned per_row, unsigned seed) {
  std::mt19937 random(seed);
  std::uniform_real_distribution<> value(-1, 1);
  Entries a;
  for (std::uint32_t i = 0; i < size; ++i) {
    a[{i, i}] = 2. * per_row + value(random);
    for (unsigned k = 0; k < per_row / 2; ++k)
      if (const std::uint32_t j = i + 1 + random() % reach; j < size) {
        a[{i, j}] = value(random);
        a[{j, i}] = value(random);
      }
  }
  return a;
}

Entries grid_mass(std::uint32_t n) {
  return edge_matrix(n, 1. / 6, 1. / 12);
}

Entries grid_diffusion(std::uint32_t n) {
  return edge_matrix(n, 1, -1);
}

Entries grid_rotation(std::uint32_t n) {
  Entries a;
  for_edges(n, [&](std::uint32_t i, std::uint32_t j) {
    const std::uint32_t line = i / n;
    const double speed = j == i + 1 ? 1 - 2. * line / n : 2. * (i % n) / n - 1;
    a[{i, j}] = speed / 2;
    a[{j, i}] = -speed / 2;
  });
  return a;
}

Spread::Spread(const Entries& entries, SolverSettings settings, std::size_t n_tallies)
    : size(entries.rbegin()->first.first + 1), local(size) {
  for (unsigned rank = 0; rank <= ranks::count(); ++rank)
    rank_start.push_back(std::uint64_t{size} * rank / ranks::count());
  if (ranks::count() == 3)
    rank_start[1] = rank_start[2];
  first = rank_start[ranks::index()];
  const std::uint32_t end = rank_start[ranks::index() + 1];

  std::set<std::uint64_t> ghosts;
  for (const auto& [place, value] : entries)
    if (assembles(place.first, place.second))
      for (const std::uint32_t node : {place.first, place.second})
        if (node < first || node >= end)
          ghosts.insert(node);
  std::uint32_t count = 0;
  for (std::uint32_t node = first; node < end; ++node)
    local[node] = count++;
  for (const std::uint64_t node : ghosts)
    local[node] = count++;
  layout = std::make_shared<Layout>(Numbering{rank_start, {ghosts.begin(), ghosts.end()}, {}},
                                    n_tallies, settings);

  std::vector<std::vector<std::uint32_t>> rows(count);
  for (const Triplet& entry : own_triplets(entries))
    rows[entry.row].push_back(entry.column);
  SparseRows couplings;
  for (auto& row : rows) {
    std::ranges::sort(row);
    couplings.columns.insert(couplings.columns.end(), row.begin(), row.end());
    couplings.start.push_back(couplings.columns.size());
  }
  pattern = std::make_shared<Pattern>(layout, couplings);
}

bool Spread::assembles(std::uint32_t row, std::uint32_t column) const {
  return std::uint64_t{std::min(row, column)} * ranks::count() / size == ranks::index();
}

std::vector<Triplet> Spread::own_triplets(const Entries& entries) const {
  std::vector<Triplet> triplets;
  for (const auto& [place, value] : entries)
    if (assembles(place.first, place.second))
      triplets.push_back({local[place.first], local[place.second], value});
  return triplets;
}

void Spread::assemble(SparseMatrix& matrix, const Entries& entries, bool lasts) const {
  const std::span<double> values = matrix.begin_assembly();
  for (const auto& [row, column, value] : own_triplets(entries))
    values[pattern->position(row, column)] += value;
  matrix.finish_assembly(lasts);
  matrix.is_symmetric = std::ranges::all_of(entries, [&](const auto& entry) {
    return entries.at({entry.first.second, entry.first.first}) == entry.second;
  });
}

std::shared_ptr<SparseMatrix> Spread::matrix(const Entries& entries, bool lasts) const {
  auto result = std::make_shared<SparseMatrix>(pattern);
  assemble(*result, entries, lasts);
  return result;
}

Operator Spread::term(const Entries& entries, double storage) const {
  return {{{1, matrix(entries)}}, storage};
}

Operator Spread::scattered(const Entries& entries) const {
  return {{{1, std::make_shared<ScatteredMatrix>(layout, own_triplets(entries))}}};
}

Vector Spread::vector(const Values& values) const {
  Vector result(layout);
  std::copy_n(values.begin() + first, layout->n_owned(), result.owned().begin());
  return result;
}

Values Spread::whole(const Vector& vector) {
  return ranks::gather(Values(vector.owned().begin(), vector.owned().end()));
}

FixedValues Spread::fixed(const std::function<std::optional<double>(std::uint32_t)>& value) const {
  auto rows = std::make_shared<FixedRows>();
  Values values;
  for (std::uint32_t row = 0; row < layout->n_owned(); ++row)
    if (const std::optional<double> given = value(first + row)) {
      if (layout->n_tallies > 0)
        rows->shares.push_back({0, static_cast<std::uint32_t>(values.size()), 1});
      rows->rows.push_back(row);
      values.push_back(*given);
    }
  return {rows, values};
}

} // namespace fracstep::test
