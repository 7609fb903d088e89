// Highway compiles this file once for each instruction set.
#include "space/assembly/table.h"

#include "base/vector_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "space/assembly/table_kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace fracstep::HWY_NAMESPACE {
namespace {
namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::CappedTag<double, 8> doubles;

/// `count` vectors of one row of the result. Several at once hide the latency of the sums.
template <unsigned count>
HWY_INLINE void combine(const SparseRows& matrix, std::size_t row, const double* in,
                        std::size_t width, double* out, bool add) {
  const std::size_t step = hn::Lanes(doubles);
  hn::Vec<decltype(doubles)> sums[count];
  HWY_UNROLL(8)
  for (unsigned k = 0; k < count; ++k)
    sums[k] = add ? hn::LoadU(doubles, out + k * step) : hn::Zero(doubles);
  for (auto entry = matrix.start[row]; entry < matrix.start[row + 1]; ++entry) {
    const auto weight = hn::Set(doubles, matrix.values[entry]);
    const double* const column = in + matrix.columns[entry] * width;
    HWY_UNROLL(8)
    for (unsigned k = 0; k < count; ++k)
      sums[k] = hn::MulAdd(weight, hn::LoadU(doubles, column + k * step), sums[k]);
  }
  HWY_UNROLL(8)
  for (unsigned k = 0; k < count; ++k)
    hn::StoreU(sums[k], doubles, out + k * step);
}
} // namespace

void run_stage(const Table::Stage& stage, const double* in, double* out, unsigned lanes, bool add) {
  const std::size_t step = hn::Lanes(doubles);
  const std::size_t width = stage.inner * lanes;
  for (std::size_t slab = 0; slab < stage.outer; ++slab, in += stage.n_columns * width)
    for (std::size_t row = 0; row < stage.matrix.size(); ++row, out += width) {
      std::size_t i = 0;
      for (; i + 8 * step <= width; i += 8 * step)
        combine<8>(stage.matrix, row, in + i, width, out + i, add);
      for (; i + 2 * step <= width; i += 2 * step)
        combine<2>(stage.matrix, row, in + i, width, out + i, add);
      for (; i < width; i += step)
        combine<1>(stage.matrix, row, in + i, width, out + i, add);
    }
}

} // namespace fracstep::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fracstep {
HWY_EXPORT(run_stage);

void apply_stage(const Table::Stage& stage, const double* in, double* out, unsigned lanes,
                 bool add) {
  HWY_DYNAMIC_DISPATCH(run_stage)(stage, in, out, lanes, add);
}
} // namespace fracstep
#endif
