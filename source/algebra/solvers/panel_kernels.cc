// Highway compiles this file once for each instruction set.
#include "algebra/solvers/panel_factors.h"

#include "base/vector_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "algebra/solvers/panel_kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace fracstep::HWY_NAMESPACE {
namespace {
namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::CappedTag<double, PanelFactors::padding> doubles;

/// The processor does not foresee these short streams, least of all on the way back.
constexpr std::ptrdiff_t lead = 1024;

/// sums = `count` columns times x, plus the sums so far unless these are the first.
template <unsigned count>
HWY_INLINE void add_columns(const double* columns, std::size_t n, const double* x, bool is_first,
                            double* sums) {
  for (std::size_t i = 0; i < n; i += hn::Lanes(doubles)) {
    auto sum = is_first ? hn::Zero(doubles) : hn::LoadU(doubles, sums + i);
    HWY_UNROLL(4)
    for (unsigned k = 0; k < count; ++k) {
      __builtin_prefetch(columns + count * i + k * hn::Lanes(doubles) + lead);
      sum = hn::MulAdd(hn::Set(doubles, x[k]), hn::LoadU(doubles, columns + k * n + i), sum);
    }
    hn::StoreU(sum, doubles, sums + i);
  }
}

/// x -= the products of `count` columns with `below`, which is padded with zeros.
template <unsigned count>
HWY_INLINE void subtract_products(const double* columns, std::size_t n, const double* below,
                                  double* x) {
  hn::Vec<decltype(doubles)> sums[count];
  HWY_UNROLL(4)
  for (unsigned k = 0; k < count; ++k)
    sums[k] = hn::Zero(doubles);
  for (std::size_t i = 0; i < n; i += hn::Lanes(doubles)) {
    const auto known = hn::LoadU(doubles, below + i);
    HWY_UNROLL(4)
    for (unsigned k = 0; k < count; ++k) {
      __builtin_prefetch(columns + count * (n - i) - k * hn::Lanes(doubles) - lead);
      sums[k] = hn::MulAdd(known, hn::LoadU(doubles, columns + k * n + i), sums[k]);
    }
  }
  HWY_UNROLL(4)
  for (unsigned k = 0; k < count; ++k)
    x[k] -= hn::GetLane(hn::SumOfLanes(doubles, sums[k]));
}
} // namespace

void run_sweeps(const PanelFactors& factors, double* x, double* work) {
  const double* values = factors.values.data();
  const std::uint32_t* rows = factors.rows.data();
  double* own = x;
  for (const auto [width, n] : factors.panels) {
    for (unsigned k = 0; k + 1 < width; ++k)
      for (unsigned i = k + 1; i < width; ++i)
        own[i] -= *values++ * own[k];
    unsigned k = 0;
    for (; k + 4 <= width; k += 4)
      add_columns<4>(values + std::size_t(k) * n, n, own + k, k == 0, work);
    for (; k + 2 <= width; k += 2)
      add_columns<2>(values + std::size_t(k) * n, n, own + k, k == 0, work);
    for (; k < width; ++k)
      add_columns<1>(values + std::size_t(k) * n, n, own + k, k == 0, work);
    for (unsigned i = 0; i < n; ++i)
      x[rows[i]] -= work[i];
    values += std::size_t(width) * n;
    rows += n;
    own += width;
  }

  for (std::size_t i = 0; i < factors.inverse_pivots.size(); ++i)
    x[i] *= factors.inverse_pivots[i];

  for (auto panel = factors.panels.rbegin(); panel != factors.panels.rend(); ++panel) {
    const auto [width, n] = *panel;
    values -= std::size_t(width) * n;
    rows -= n;
    own -= width;
    hn::StoreU(hn::Zero(doubles), doubles, work + n);
    for (unsigned i = 0; i < n; ++i)
      work[i] = x[rows[i]];
    unsigned k = width;
    for (; k >= 4; k -= 4)
      subtract_products<4>(values + std::size_t(k - 4) * n, n, work, own + k - 4);
    for (; k >= 2; k -= 2)
      subtract_products<2>(values + std::size_t(k - 2) * n, n, work, own + k - 2);
    if (k > 0)
      subtract_products<1>(values, n, work, own);
    for (k = width - 1; k-- > 0;) {
      double sum = 0;
      for (unsigned i = width; --i > k;)
        sum += *--values * own[i];
      own[k] -= sum;
    }
  }
}

} // namespace fracstep::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fracstep {
HWY_EXPORT(run_sweeps);

void solve_with(const PanelFactors& factors, double* x, double* work) {
  HWY_DYNAMIC_DISPATCH(run_sweeps)(factors, x, work);
}
} // namespace fracstep
#endif
