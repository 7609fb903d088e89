#pragma once

#include "space/assembly/cell_loop.h"

namespace fracstep {

/// One derivative of the trial function times one of the test function, on the unit cell. Either
/// may be absent. The measure is part of the coefficient.
struct Product {
  std::optional<Expression> test, trial;
  Expression coefficient;
};

/// An integrand as a sum of such products. If it is known to be symmetric, two products that mirror
/// each other get the very same coefficient.
std::vector<Product> products_of(const Domain& domain, const Patch& patch, Expression integrand,
                                 bool is_symmetric);

/// Integrates over each item of a patch, for every pair of basis functions.
class Integrator {
public:
  Integrator(const Domain& domain, const Patch& patch, Expression integrand,
             bool is_symmetric = false);

  /// Basis functions count on from the first side to the second. An absent one is 0.
  struct Entry {
    std::uint32_t test, trial;
    friend bool operator==(const Entry&, const Entry&) = default;
  };
  /// The pairs whose integrals may differ from zero.
  const std::vector<Entry>& entries() const { return pairs; }

  /// As CellLoop::run, with a row of values for each entry.
  void run(Times times, const std::function<void(const CellLoop::Block&)>& use);
  /// Calls visit(item, entry, integral) where that is not 0. For boundaries, which have one thread.
  template <typename Visit>
  void for_each(Times times, const Visit& visit) {
    run(times, [&](const CellLoop::Block& block) {
      for (std::size_t k = 0; k < pairs.size(); ++k)
        for (std::size_t lane = 0; lane < block.count; ++lane)
          if (const double integral = block.values[k * lanes() + lane]; integral != 0)
            visit(block.first + lane, pairs[k], integral);
    });
  }
  unsigned lanes() const { return cell_loop ? cell_loop->lanes() : Patch::max_lanes; }

  std::uint32_t node(std::size_t item, std::uint32_t function) const {
    const unsigned side = function < n_functions ? 0 : 1;
    return domain.nodes
        ->cell_nodes[patch.sides[side].cell(item) * n_functions + function - side * n_functions];
  }

  const Domain& domain;
  const Patch& patch;

private:
  void tabulate_at_points(const std::vector<Product>& products, const Expressions& coefficients);
  void tabulate_by_axes(const std::vector<Product>& products, const Expressions& coefficients);

  std::size_t n_functions;
  std::optional<CellLoop> cell_loop;
  std::vector<Entry> pairs;
  /// Each takes the loop's values, from a first row on, to its share of the integrals.
  std::vector<std::pair<std::size_t, Table>> tables;
  struct Workspace {
    std::vector<double> memory, scratch;
  };
  std::vector<Workspace> workspaces; ///< by thread
};

} // namespace fracstep
