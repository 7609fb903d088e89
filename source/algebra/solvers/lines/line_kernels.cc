// Highway compiles this file once for each instruction set.
#include "algebra/solvers/lines/line_kernels.h"

#include "base/vector_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "algebra/solvers/lines/line_kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace fracstep::line_kernels::HWY_NAMESPACE {
namespace {
namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::CappedTag<double, 8> wide;
// Remainders round as full vectors do, so the answer does not depend on the number of threads.
constexpr hn::CappedTag<double, 1> single;

#if HWY_HAVE_SCALABLE || HWY_TARGET == HWY_SCALAR
constexpr std::size_t tile = 1;

HWY_INLINE void transpose_tile(const double* from, std::size_t, double* to, std::size_t) {
  *to = *from;
}
#else
constexpr std::size_t tile = hn::MaxLanes(wide);

HWY_INLINE void transpose_tile(const double* from, std::size_t from_stride, double* to,
                               std::size_t to_stride) {
  hn::Vec<decltype(wide)> rows[tile], shuffled[tile];
  HWY_UNROLL(8)
  for (std::size_t k = 0; k < tile; ++k)
    rows[k] = hn::LoadU(wide, from + k * from_stride);
  HWY_UNROLL(8)
  for (std::size_t round = 0; round < (tile == 8 ? 3 : tile / 2); ++round) {
    HWY_UNROLL(8)
    for (std::size_t k = 0; k < tile / 2; ++k) {
      shuffled[k] = hn::ConcatEven(wide, rows[2 * k + 1], rows[2 * k]);
      shuffled[k + tile / 2] = hn::ConcatOdd(wide, rows[2 * k + 1], rows[2 * k]);
    }
    HWY_UNROLL(8)
    for (std::size_t k = 0; k < tile; ++k)
      rows[k] = shuffled[k];
  }
  HWY_UNROLL(8)
  for (std::size_t k = 0; k < tile; ++k)
    hn::StoreU(rows[k], wide, to + k * to_stride);
}
#endif
} // namespace

void eliminate_lanes(double* x, const double* a, const double* b, const double* previous,
                     std::size_t n) {
  const auto at = [&](auto tag, std::size_t i) HWY_ATTR {
    const auto own = hn::Mul(hn::LoadU(tag, a + i), hn::LoadU(tag, x + i));
    hn::StoreU(hn::MulAdd(hn::LoadU(tag, b + i), hn::LoadU(tag, previous + i), own), tag, x + i);
  };
  std::size_t i = 0;
  for (; i + hn::Lanes(wide) <= n; i += hn::Lanes(wide))
    at(wide, i);
  for (; i < n; ++i)
    at(single, i);
}

void substitute_lanes(double* x, const double* c, const double* next, std::size_t n) {
  const auto at = [&](auto tag, std::size_t i) HWY_ATTR {
    hn::StoreU(hn::MulAdd(hn::LoadU(tag, c + i), hn::LoadU(tag, next + i), hn::LoadU(tag, x + i)),
               tag, x + i);
  };
  while (n % hn::Lanes(wide) != 0)
    at(single, --n);
  while (n > 0)
    at(wide, n -= hn::Lanes(wide));
}

void add_multiple_lanes(double* x, double factor, const double* y, std::size_t n) {
#pragma omp simd
  for (std::size_t i = 0; i < n; ++i)
    x[i] += factor * y[i];
}

void transpose_tiles(const double* from, std::size_t from_stride, double* to, std::size_t to_stride,
                     std::size_t rows, std::size_t columns) {
  const std::size_t tiled_rows = rows - rows % tile;
  const std::size_t tiled_columns = columns - columns % tile;
  for (std::size_t row = 0; row < tiled_rows; row += tile)
    for (std::size_t column = 0; column < tiled_columns; column += tile)
      transpose_tile(from + row * from_stride + column, from_stride, to + column * to_stride + row,
                     to_stride);
  for (std::size_t row = 0; row < rows; ++row)
    for (std::size_t column = row < tiled_rows ? tiled_columns : 0; column < columns; ++column)
      to[column * to_stride + row] = from[row * from_stride + column];
}

} // namespace fracstep::line_kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fracstep::line_kernels {
HWY_EXPORT(eliminate_lanes);
HWY_EXPORT(substitute_lanes);
HWY_EXPORT(add_multiple_lanes);
HWY_EXPORT(transpose_tiles);

void eliminate(double* x, const double* a, const double* b, const double* previous, std::size_t n) {
  HWY_DYNAMIC_DISPATCH(eliminate_lanes)(x, a, b, previous, n);
}

void substitute(double* x, const double* c, const double* next, std::size_t n) {
  HWY_DYNAMIC_DISPATCH(substitute_lanes)(x, c, next, n);
}

void add_multiple(double* x, double factor, const double* y, std::size_t n) {
  HWY_DYNAMIC_DISPATCH(add_multiple_lanes)(x, factor, y, n);
}

void transpose(const double* from, std::size_t from_stride, double* to, std::size_t to_stride,
               std::size_t rows, std::size_t columns) {
  HWY_DYNAMIC_DISPATCH(transpose_tiles)(from, from_stride, to, to_stride, rows, columns);
}
} // namespace fracstep::line_kernels
#endif
