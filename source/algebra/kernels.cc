// Highway compiles this file once for each instruction set.
#include "algebra/kernels.h"

#include "base/vector_targets.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "algebra/kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace fracstep::HWY_NAMESPACE {
namespace {
namespace hn = hwy::HWY_NAMESPACE;
template <typename Number>
using Tag = hn::CappedTag<Number, slice_rows * sizeof(float) / sizeof(Number)>;
template <typename Number>
using Lanes = hn::Vec<Tag<Number>>;
constexpr Tag<double> doubles;
constexpr Tag<float> floats;
constexpr hn::Rebind<float, Tag<double>> narrowed;

template <typename Number>
HWY_INLINE Lanes<Number> load(const Number* from) {
  return hn::LoadU(Tag<Number>(), from);
}

template <typename Number>
HWY_INLINE Lanes<Number> all(Number value) {
  return hn::Set(Tag<Number>(), value);
}

template <typename Vec>
HWY_INLINE double total(Vec lanes) {
  return hn::GetLane(hn::SumOfLanes(Tag<hn::TFromV<Vec>>(), lanes));
}

template <typename Number>
HWY_INLINE auto mask_of(RowMask rows, std::size_t lane) {
  const unsigned shifted = rows >> lane;
  const std::uint8_t bits[8] = {static_cast<std::uint8_t>(shifted),
                                static_cast<std::uint8_t>(shifted >> 8)};
  return hn::LoadMaskBits(Tag<Number>(), bits);
}

template <typename Number, typename Index>
HWY_INLINE Lanes<Number> gather(const Number* base, const Index* indices) {
  constexpr Tag<Number> tag;
  constexpr hn::Rebind<std::int32_t, Tag<Number>> words;
  auto places = hn::Zero(words);
  if constexpr (sizeof(Index) == 1)
    places = hn::PromoteTo(words, hn::LoadU(hn::Rebind<Index, Tag<Number>>(), indices));
  else
    places = hn::LoadU(words, indices);
  if constexpr (sizeof(Number) == sizeof(std::int32_t))
    return hn::GatherIndex(tag, base, places);
  else
    return hn::GatherIndex(tag, base, hn::PromoteTo(hn::RebindToSigned<Tag<Number>>(), places));
}

#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
// Highway 1.0 has no look-up in two vectors.
constexpr bool permutes_windows = true;

HWY_INLINE Lanes<float> pick(const float* window, const std::uint8_t* bytes) {
  const __m512i places =
      _mm512_maskz_cvtepu8_epi32(0xffff, _mm_loadu_si128(reinterpret_cast<const __m128i*>(bytes)));
  return {_mm512_permutex2var_ps(load(window).raw, places, load(window + 16).raw)};
}

HWY_INLINE Lanes<double> pick(const double* window, const std::uint8_t* bytes) {
  const __m512i places =
      _mm512_maskz_cvtepu8_epi64(0xff, _mm_loadl_epi64(reinterpret_cast<const __m128i*>(bytes)));
  return {_mm512_mask_blend_pd(
      _mm512_test_epi64_mask(places, _mm512_set1_epi64(16)),
      _mm512_permutex2var_pd(load(window).raw, places, load(window + 8).raw),
      _mm512_permutex2var_pd(load(window + 16).raw, places, load(window + 24).raw))};
}
#else
constexpr bool permutes_windows = false;

template <typename Number>
HWY_INLINE Lanes<Number> pick(const Number* window, const std::uint8_t* bytes) {
  return gather(window, bytes);
}
#endif

/// The processor's own prefetching leaves a third of the bandwidth unused. A large matrix in double
/// precision is read once a pass, and is kept from pushing the vectors out of the cache.
template <typename Number>
HWY_INLINE void prefetch_after(const Number* column, bool exceeds_cache) {
  constexpr std::size_t distance = 2048, cache_line = 64;
  const char* const ahead = reinterpret_cast<const char*>(column) + distance;
  if constexpr (sizeof(Number) == sizeof(float)) {
    __builtin_prefetch(ahead);
  } else if (exceeds_cache) {
    __builtin_prefetch(ahead, 0, 0);
    __builtin_prefetch(ahead + cache_line, 0, 0);
  }
}

template <typename Number>
HWY_INLINE const Number* values_of(const SlicedView<Number>& matrix, std::size_t s) {
  return matrix.values + std::size_t{matrix.start[s]} * slice_rows;
}

/// Adds the products of the columns from `first` on, for the rows from `lane` on: one vector of
/// floats, or two of doubles. So with 512 bits each index is read once.
template <typename Number>
HWY_INLINE void add_columns(Lanes<Number>& low, Lanes<Number>& high,
                            const SlicedView<Number>& matrix, std::size_t s, std::size_t lane,
                            const Number* x, std::size_t first = 1) {
  const Slice slice = matrix.slices[s];
  const std::int32_t* word = matrix.words + slice.index + first * slice.kind;
  const std::int32_t* const end =
      matrix.words + slice.index + std::size_t{slice.width} * slice.kind;
  const Number* values = values_of(matrix, s) + first * slice_rows + lane;
  const std::size_t step = hn::Lanes(Tag<Number>());
  constexpr bool has_two = sizeof(Number) == sizeof(double);
  x += s * slice_rows;
  if (HWY_LIKELY(slice.kind == Slice::banded)) {
    x += lane;
    const auto add = [&](std::size_t k) HWY_ATTR {
      prefetch_after(values + k * slice_rows, matrix.exceeds_cache);
      low = hn::MulAdd(load(values + k * slice_rows), load(x + word[k]), low);
      if constexpr (has_two)
        high = hn::MulAdd(load(values + k * slice_rows + step), load(x + word[k] + step), high);
    };
    for (; end - word >= 6; word += 6, values += 6 * slice_rows) {
#pragma GCC unroll 6
      for (std::size_t k = 0; k < 6; ++k)
        add(k);
    }
    for (; word != end; ++word, values += slice_rows)
      add(0);
  } else if (slice.kind == Slice::windowed) {
    for (; word != end; word += Slice::windowed, values += slice_rows) {
      const auto* const bytes = reinterpret_cast<const std::uint8_t*>(word + 1) + lane;
      prefetch_after(values, matrix.exceeds_cache);
      low = hn::MulAdd(load(values), pick(x + *word, bytes), low);
      if constexpr (has_two)
        high = hn::MulAdd(load(values + step), pick(x + *word, bytes + step), high);
    }
  } else {
    for (; word != end; word += Slice::gathered, values += slice_rows) {
      low = hn::MulAdd(load(values), gather(x, word + lane), low);
      if constexpr (has_two)
        high = hn::MulAdd(load(values + step), gather(x, word + lane + step), high);
    }
  }
}

HWY_INLINE Lanes<float> add_columns(Lanes<float> sum, const SlicedView<float>& matrix,
                                    std::size_t s, std::size_t lane, const float* x,
                                    std::size_t first = 1) {
  add_columns(sum, sum, matrix, s, lane, x, first);
  return sum;
}

template <std::size_t n, typename Number>
HWY_INLINE void combine_few(const Scaled<Number>* given, Number* y, std::size_t first,
                            std::size_t end) {
  std::array<Scaled<Number>, n> terms;
  std::copy_n(given, n, terms.begin());
  for (std::size_t i = first; i < end; i += hn::Lanes(Tag<Number>())) {
    auto sum = hn::Mul(all(terms[0].factor), load(terms[0].values + i));
#pragma GCC unroll 4
    for (std::size_t k = 1; k < n; ++k)
      sum = hn::MulAdd(all(terms[k].factor), load(terms[k].values + i), sum);
    hn::StoreU(sum, Tag<Number>(), y + i);
  }
}

template <typename Number>
void combine(std::span<const Scaled<Number>> terms, Number* y, std::size_t first,
             std::size_t size) {
  const std::size_t end = first + size;
  if (terms.size() == 1)
    return combine_few<1>(terms.data(), y, first, end);
  if (terms.size() == 2)
    return combine_few<2>(terms.data(), y, first, end);
  if (terms.size() == 3)
    return combine_few<3>(terms.data(), y, first, end);
  for (std::size_t i = first; i < end; i += hn::Lanes(Tag<Number>())) {
    auto sum = hn::Zero(Tag<Number>());
    for (const Scaled<Number>& term : terms)
      sum = hn::MulAdd(all(term.factor), load(term.values + i), sum);
    hn::StoreU(sum, Tag<Number>(), y + i);
  }
}

void add_single(SliceRange range, double factor, const float* x, double* y) {
  for (std::size_t i = range.first_row(); i < range.end * slice_rows; i += hn::Lanes(doubles)) {
    const auto widened = hn::PromoteTo(doubles, hn::LoadU(narrowed, x + i));
    hn::StoreU(hn::MulAdd(all(factor), widened, load(y + i)), doubles, y + i);
  }
}

HWY_INLINE void put(double factor, Lanes<double> value, double* y, bool add) {
  hn::StoreU(hn::MulAdd(all(factor), value, add ? load(y) : hn::Zero(doubles)), doubles, y);
}

void multiply_diagonal(SliceRange range, double factor, const double* diagonal, const double* x,
                       double* y, bool add) {
  for (std::size_t i = range.first_row(); i < range.end * slice_rows; i += hn::Lanes(doubles))
    put(factor, hn::Mul(load(diagonal + i), load(x + i)), y + i, add);
}

void multiply(SliceRange range, double factor, const SlicedView<double>& given, const double* x,
              double* y, bool add) {
  const SlicedView<double> matrix = given;
  const std::size_t step = hn::Lanes(doubles);
  for (std::size_t s = range.begin; s < range.end; ++s)
    for (std::size_t lane = 0; lane < slice_rows; lane += 2 * step) {
      const std::size_t i = s * slice_rows + lane;
      const double* const diagonal = values_of(matrix, s) + lane;
      auto low = hn::Mul(load(diagonal), load(x + i));
      auto high = hn::Mul(load(diagonal + step), load(x + i + step));
      add_columns(low, high, matrix, s, lane, x);
      put(factor, low, y + i, add);
      put(factor, high, y + i + step, add);
    }
}

double dot(const double* a, const double* b, std::size_t size) {
  const std::size_t step = hn::Lanes(doubles);
  auto even = hn::Zero(doubles);
  auto odd = even;
  std::size_t i = 0;
  for (; i + 2 * step <= size; i += 2 * step) {
    even = hn::MulAdd(load(a + i), load(b + i), even);
    odd = hn::MulAdd(load(a + i + step), load(b + i + step), odd);
  }
  double sum = total(hn::Add(even, odd));
  for (; i < size; ++i)
    sum += a[i] * b[i];
  return sum;
}

std::array<double, 2> extremes(const double* a, std::size_t size) {
  const std::size_t step = hn::Lanes(doubles);
  auto least = all(HUGE_VAL);
  auto most = all(-HUGE_VAL);
  auto invalid = hn::FirstN(doubles, 0);
  std::size_t i = 0;
  for (; i + 2 * step <= size; i += 2 * step) {
    const auto low = load(a + i), high = load(a + i + step);
    least = hn::Min(least, hn::Min(low, high));
    most = hn::Max(most, hn::Max(low, high));
    invalid = hn::Or(invalid, hn::Or(hn::IsNaN(low), hn::IsNaN(high)));
  }
  std::array ends = {hn::GetLane(hn::MinOfLanes(doubles, least)),
                     hn::GetLane(hn::MaxOfLanes(doubles, most))};
  bool is_valid = hn::AllFalse(doubles, invalid);
  for (; i < size; ++i) {
    ends = {std::min(ends[0], a[i]), std::max(ends[1], a[i])};
    is_valid = is_valid && !std::isnan(a[i]);
  }
  return is_valid ? ends : std::array<double, 2>{NAN, NAN};
}

/// The last part of `residual`, given one slice of scaled residuals.
HWY_INLINE void divide_by_diagonal(const ResidualTask& task, std::size_t s, const double* scaled) {
  for (std::size_t lane = 0; lane < slice_rows; lane += hn::Lanes(doubles)) {
    const auto gain = hn::Div(all(task.z_scale), load(values_of(task.matrix, s) + lane));
    const auto z =
        hn::IfThenElseZero(mask_of<double>(task.free[s], lane), hn::Mul(load(scaled + lane), gain));
    hn::StoreU(hn::DemoteTo(narrowed, z), narrowed, task.z + s * slice_rows + lane);
  }
}

template <bool has_weights>
std::array<double, 9> residual_sums(SliceRange range, const ResidualTask& given) {
  const ResidualTask task = given;
  const std::size_t step = hn::Lanes(doubles);
  auto rr = hn::Zero(doubles);
  auto bb = rr, xx = rr, sum = rr, b_sum = rr, quiet = rr, even_rr = rr, even_bb = rr, even_xx = rr;
  for (std::size_t s = range.begin; s < range.end; ++s) {
    const RowMask rows = task.free[s];
    alignas(64) std::array<double, slice_rows> scaled;
    auto largest = hn::Zero(doubles);
    auto squares = largest, even_largest = largest;
    const auto judge = [&](std::size_t lane, Lanes<double> own, Lanes<double> product) HWY_ATTR {
      const auto free = mask_of<double>(rows, lane);
      const auto b = load(task.b + s * slice_rows + lane);
      const auto raw = hn::Sub(b, product);
      const auto r = hn::IfThenElseZero(free, hn::Mul(raw, all(task.scale)));
      const auto scaled_b = hn::IfThenElseZero(free, hn::Mul(b, all(task.scale)));
      const auto scaled_x = hn::IfThenElseZero(free, hn::Mul(own, all(task.scale)));
      squares = hn::MulAdd(r, r, squares);
      bb = hn::MulAdd(scaled_b, scaled_b, bb);
      xx = hn::MulAdd(scaled_x, scaled_x, xx);
      sum = hn::Add(sum, r);
      b_sum = hn::Add(b_sum, scaled_b);
      largest = hn::Max(largest, hn::Abs(r));
      if constexpr (has_weights) {
        const auto weight = load(task.weights + s * slice_rows + lane);
        const auto even_r = hn::Mul(weight, r);
        const auto even_b = hn::Mul(weight, scaled_b);
        const auto x = hn::Mul(load(task.x + s * slice_rows + lane), all(task.x_weight));
        const auto even_x = hn::IfThenElseZero(free, hn::Mul(x, all(task.scale)));
        even_rr = hn::MulAdd(even_r, even_r, even_rr);
        even_bb = hn::MulAdd(even_b, even_b, even_bb);
        even_xx = hn::MulAdd(even_x, even_x, even_xx);
        even_largest = hn::Max(even_largest, hn::Abs(even_r));
      }
      hn::Store(r, doubles, &scaled[lane]);
      if (HWY_UNLIKELY(task.z == nullptr || rows != all_rows))
        hn::StoreU(raw, doubles, task.raw + s * slice_rows + lane);
    };
    for (std::size_t lane = 0; lane < slice_rows; lane += 2 * step) {
      const double* const diagonal = values_of(task.matrix, s) + lane;
      const double* const x = task.x + s * slice_rows + lane;
      const auto own_low = hn::Mul(load(diagonal), load(x));
      const auto own_high = hn::Mul(load(diagonal + step), load(x + step));
      auto low = own_low, high = own_high;
      add_columns(low, high, task.matrix, s, lane, task.x);
      judge(lane, own_low, low);
      judge(lane + step, own_high, high);
    }
    rr = hn::Add(rr, squares);
    if (task.z == nullptr)
      continue;
    const bool matters =
        !hn::AllFalse(doubles, hn::Gt(largest, all(task.negligible))) ||
        (has_weights && !hn::AllFalse(doubles, hn::Gt(even_largest, all(task.even_negligible))));
    task.matters[s] = matters ? 1 : 0;
    if (matters)
      divide_by_diagonal(task, s, scaled.data());
    else
      quiet = hn::Add(quiet, squares);
  }
  return {total(rr),      total(bb),  total(xx),    total(even_rr), total(even_bb),
          total(even_xx), total(sum), total(b_sum), total(quiet)};
}

std::array<double, 9> residual(SliceRange range, const ResidualTask& task) {
  return task.weights != nullptr ? residual_sums<true>(range, task)
                                 : residual_sums<false>(range, task);
}

void to_jacobi(const double* values, std::size_t width, double weight_scale, float* result) {
  for (std::size_t lane = 0; lane < slice_rows; lane += hn::Lanes(doubles)) {
    const auto diagonal = load(values + lane);
    const auto inverse =
        hn::IfThenZeroElse(hn::Eq(diagonal, hn::Zero(doubles)), hn::Div(all(1.), diagonal));
    hn::StoreU(hn::DemoteTo(narrowed, hn::Mul(diagonal, all(weight_scale))), narrowed,
               result + lane);
    for (std::size_t i = slice_rows + lane; i < width * slice_rows; i += slice_rows)
      hn::StoreU(hn::DemoteTo(narrowed, hn::Mul(load(values + i), inverse)), narrowed, result + i);
  }
}

std::array<double, 5> multiply_jacobi(SliceRange range, const SlicedView<float>& given,
                                      const RowMask* free, const float* x, float* y, const float* a,
                                      const float* c) {
  const SlicedView<float> matrix = given;
  auto yy = hn::Zero(floats);
  auto ya = yy, aa = yy, yc = yy, ac = yy;
  for (std::size_t s = range.begin; s < range.end; ++s)
    for (std::size_t lane = 0; lane < slice_rows; lane += hn::Lanes(floats)) {
      const std::size_t i = s * slice_rows + lane;
      const auto product = hn::IfThenElseZero(mask_of<float>(free[s], lane),
                                              add_columns(load(x + i), matrix, s, lane, x));
      const auto weight = load(values_of(matrix, s) + lane);
      const auto a_i = load(a + i);
      const auto c_i = load(c + i);
      const auto weighted_y = hn::Mul(weight, product);
      const auto weighted_a = hn::Mul(weight, a_i);
      yy = hn::MulAdd(weighted_y, product, yy);
      ya = hn::MulAdd(weighted_y, a_i, ya);
      aa = hn::MulAdd(weighted_a, a_i, aa);
      yc = hn::MulAdd(weighted_y, c_i, yc);
      ac = hn::MulAdd(weighted_a, c_i, ac);
      hn::StoreU(product, floats, y + i);
    }
  return {total(yy), total(ya), total(aa), total(yc), total(ac)};
}

void relax(SliceRange range, const RelaxationTask& given) {
  const RelaxationTask task = given;
  for (std::size_t s = range.begin; s < range.end; ++s)
    for (std::size_t lane = 0; lane < slice_rows; lane += hn::Lanes(floats)) {
      const std::size_t i = s * slice_rows + lane;
      const auto x = load(task.x + i);
      const auto local = hn::MulAdd(all(task.of_x), x, hn::Mul(all(task.of_z), load(task.z + i)));
      const auto y =
          hn::MulAdd(all(task.of_product), add_columns(x, task.matrix, s, lane, task.x), local);
      hn::StoreU(hn::IfThenElseZero(mask_of<float>(task.free[s], lane), y), floats, task.y + i);
    }
}

void transfer(SliceRange range, const SlicedView<float>& given, const float* x, float* y,
              bool add) {
  const SlicedView<float> matrix = given;
  for (std::size_t s = range.begin; s < range.end; ++s)
    for (std::size_t lane = 0; lane < slice_rows; lane += hn::Lanes(floats)) {
      float* const target = y + s * slice_rows + lane;
      hn::StoreU(add_columns(add ? load(target) : hn::Zero(floats), matrix, s, lane, x, 0), floats,
                 target);
    }
}
} // namespace

const Kernels* kernel_table() {
  static constexpr Kernels table = {.permutes_windows = permutes_windows,
                                    .combine = combine<double>,
                                    .combine_single = combine<float>,
                                    .add_single = add_single,
                                    .multiply_diagonal = multiply_diagonal,
                                    .multiply = multiply,
                                    .dot = dot,
                                    .extremes = extremes,
                                    .residual = residual,
                                    .to_jacobi = to_jacobi,
                                    .multiply_jacobi = multiply_jacobi,
                                    .relax = relax,
                                    .transfer = transfer};
  return &table;
}

} // namespace fracstep::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fracstep {
HWY_EXPORT(kernel_table);

const Kernels& kernels() {
  return *HWY_DYNAMIC_DISPATCH(kernel_table)();
}
} // namespace fracstep
#endif
