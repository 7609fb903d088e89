#include "algebra/matrices/recurring_sums.h"

#include "algebra/storage.h"

#include <algorithm>

namespace fracstep {

OperatorKey::OperatorKey(const std::vector<Operator::Part>& parts) {
  for (const auto& [factor, matrix] : parts)
    terms.push_back({factor, matrix->version, matrix});
}

bool OperatorKey::matches(const std::vector<Operator::Part>& parts) const {
  return std::ranges::equal(terms, parts, [](const Term& term, const Operator::Part& part) {
    return term.factor == part.factor && term.version == part.matrix->version;
  });
}

bool OperatorKey::has_factors_of(const std::vector<Operator::Part>& parts) const {
  return std::ranges::equal(terms, parts, {}, &Term::factor, &Operator::Part::factor);
}

bool OperatorKey::is_outdated() const {
  return std::ranges::any_of(terms, [](const Term& term) {
    const auto matrix = term.matrix.lock();
    return !matrix || matrix->version != term.version;
  });
}

std::shared_ptr<const SlicedValues> RecurringSums::find(const std::vector<Operator::Part>& parts) {
  ++clock;
  std::erase_if(entries, [&](const Entry& entry) {
    return clock - entry.last_use > entry.patience || entry.key.is_outdated();
  });
  const auto entry =
      std::ranges::find_if(entries, [&](const Entry& known) { return known.key.matches(parts); });
  if (entry == entries.end()) {
    constexpr std::uint64_t longest_cycle = 200;
    entries.push_back({OperatorKey(parts), clock, longest_cycle, nullptr});
    return nullptr;
  }

  const std::uint64_t patience = 24 + 3 * (clock - entry->last_use);
  entry->patience = entry->merged ? std::max(entry->patience, patience) : patience;
  entry->last_use = clock;
  if (!entry->merged) {
    SlicedSum sum;
    for (const auto& [factor, matrix] : parts)
      sum.terms.push_back({factor, &static_cast<const SparseMatrix&>(*matrix).values()});
    const auto& first = static_cast<const SparseMatrix&>(*parts[0].matrix);
    entry->merged = std::make_shared<SlicedValues>(
        add_up(first.pattern->slices().owned, sum, first.layout->solver_settings.tolerance));
  }
  return entry->merged;
}

} // namespace fracstep
