#pragma once

#include "algebra/buffer.h"
#include "algebra/layout.h"
#include "algebra/solvers/iterative/slice_set.h"
#include "algebra/solvers/order_search.h"

#include <deque>

namespace fracstep {

/// Predicts what a sub-step will add to its vector, from what it added in the last steps. The
/// weights are those that would best have predicted the last increment, so they follow smooth
/// motion to high order, and leave out what is noise. Everything here is collective.
class FirstGuess {
public:
  /// Begins a solve: adds the predicted increment to the owned values of x.
  void predict(const Layout& layout, double* x);
  /// Adds unit * correction to x and to the increment.
  void correct(const SliceSet& region, double unit, const float* correction, double* x);
  /// Ends a solve in which x changed by the calls above alone, and which took so many products.
  void learn(const Layout& layout, double work);
  void forget();

private:
  struct Increment {
    Buffer<float> values;
    double unit = 0; ///< 0 if the increment is zero, and the values are unset
  };
  std::deque<Increment> increments; ///< newest first
  std::vector<double> weights;
  double latest_unit = 0;
  std::size_t n_solves = 0;
  OrderSearch search;
};

} // namespace fracstep
