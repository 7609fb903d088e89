// Highway compiles this file once for each instruction set.
#include "algebra/tensor/kernels.h"

#include "base/vector_targets.h"

#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "algebra/tensor/kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace fracstep::HWY_NAMESPACE {
namespace {
namespace hn = hwy::HWY_NAMESPACE;
template <typename Number>
using Tag = hn::CappedTag<Number, batch_size<Number>>;
constexpr std::size_t tile_size = TensorCells::group_size;
constexpr Tag<double> doubles;
constexpr Tag<float> floats;
constexpr hn::Rebind<float, Tag<double>> narrowed;

template <typename Vec>
HWY_INLINE double total(Vec lanes) {
  return hn::GetLane(hn::SumOfLanes(Tag<hn::TFromV<Vec>>(), lanes));
}

/// A matrix on the line, applied to the middle index of in[outer][n][inner].
template <typename Number>
struct Sweep {
  const Number* halves;
  std::size_t outer, n, inner;
  const Number* in;
  Number* out;
  bool add;
};

/// `count` rows from `first` on, and their mirror images, with all sums in registers.
template <unsigned count, typename Number>
HWY_NOINLINE void sweep_rows(const Sweep<Number>& sweep, std::size_t first) {
  const Tag<Number> tag;
  const auto [halves, outer, n, inner, in, out, add] = sweep;
  const std::size_t half = (n + 1) / 2;
  const std::size_t last = (n - 1) * inner;
  for (std::size_t slab = 0; slab < outer * n * inner; slab += n * inner)
    for (std::size_t line = slab; line < slab + inner; line += hn::Lanes(tag)) {
      hn::Vec<Tag<Number>> of_even[count], of_odd[count];
      HWY_UNROLL(8)
      for (unsigned k = 0; k < count; ++k)
        of_even[k] = of_odd[k] = hn::Zero(tag);
      const Number* entry = halves + 2 * first;
      const Number* low = in + line;
      for (const Number* high = low + last; low <= high;
           low += inner, high -= inner, entry += 2 * half) {
        const auto even = hn::Add(hn::Load(tag, low), hn::Load(tag, high));
        const auto odd = hn::Sub(hn::Load(tag, low), hn::Load(tag, high));
        HWY_UNROLL(8)
        for (unsigned k = 0; k < count; ++k) {
          of_even[k] = hn::MulAdd(hn::Set(tag, entry[2 * k]), even, of_even[k]);
          of_odd[k] = hn::MulAdd(hn::Set(tag, entry[2 * k + 1]), odd, of_odd[k]);
        }
      }
      Number* row = out + line + first * inner;
      Number* mirror = out + line + last - first * inner;
      HWY_UNROLL(8)
      for (unsigned k = 0; k < count; ++k, row += inner, mirror -= inner) {
        auto in_row = hn::Add(of_odd[k], of_even[k]);
        auto in_mirror = hn::Sub(of_odd[k], of_even[k]);
        if (add) {
          in_row = hn::Add(in_row, hn::Load(tag, row));
          in_mirror = hn::Add(in_mirror, hn::Load(tag, mirror));
        }
        hn::Store(in_row, tag, row);
        hn::Store(in_mirror, tag, mirror);
      }
    }
}

template <typename Number>
void run_sweep(const Sweep<Number>& sweep) {
  static constexpr std::array by_count = {sweep_rows<1, Number>, sweep_rows<2, Number>,
                                          sweep_rows<3, Number>, sweep_rows<4, Number>,
                                          sweep_rows<5, Number>, sweep_rows<6, Number>};
  const std::size_t half = (sweep.n + 1) / 2;
  for (std::size_t first = 0; first < half;) {
    const std::size_t left = half - first;
    const std::size_t count = left <= by_count.size() ? left : std::min(left / 2, by_count.size());
    by_count[count - 1](sweep, first);
    first += count;
  }
}

/// out = [out +] a derivative of `in`, of order one or two.
template <typename Number>
void differentiate(const TensorCells& cells, const std::vector<Number>& halves,
                   const TensorTerm::Orders& orders, const Number* in, Number* out, bool add,
                   Number* between) {
  const std::size_t n = cells.line_points.size();
  const std::array<std::size_t, 3> powers = {1, n, n * n};
  unsigned left = order(orders);
  for (unsigned axis = 0; axis < cells.dim; ++axis)
    for (unsigned k = 0; k < orders[axis]; ++k, in = between) {
      const bool is_last = --left == 0;
      run_sweep<Number>({halves.data(), powers[cells.dim - 1 - axis], n,
                         powers[axis] * batch_size<Number>, in, is_last ? out : between,
                         is_last && add});
    }
}

/// out = [out +] factor * coefficient * in
template <typename Number>
void weigh(const TensorProduct<Number>& product,
           const typename TensorProduct<Number>::Summand& summand, std::size_t first,
           const Number* in, Number* out, bool add) {
  const Tag<Number> tag;
  constexpr std::size_t width = batch_size<Number>;
  const std::size_t n_points = product.weights.size();
  const Number* const values = &summand.coefficient->values[summand.coefficient->place(first, 0)];
  const auto factor = hn::Set(tag, summand.factor);
  if (summand.coefficient->varies()) {
    // The next batch's values arrive while this one is swept.
    if (first + width < product.cells.n_cells)
      for (std::size_t point = n_points; point < 2 * n_points; ++point)
        __builtin_prefetch(values + point * width, 0, 2);
    for (std::size_t i = 0; i < n_points * width; i += hn::Lanes(tag))
      hn::Store(hn::MulAdd(hn::Mul(factor, hn::LoadU(tag, values + i)), hn::Load(tag, in + i),
                           add ? hn::Load(tag, out + i) : hn::Zero(tag)),
                tag, out + i);
    return;
  }
  const Number* const weights = product.weights.data();
  for (std::size_t lane = 0; lane < width; lane += hn::Lanes(tag)) {
    const auto by_cell = hn::Mul(factor, hn::LoadU(tag, values + lane));
    for (std::size_t point = 0, i = lane; point < n_points; ++point, i += width)
      hn::Store(hn::MulAdd(hn::Mul(by_cell, hn::Set(tag, weights[point])), hn::Load(tag, in + i),
                           add ? hn::Load(tag, out + i) : hn::Zero(tag)),
                tag, out + i);
  }
}

/// Four by four numbers, which move between four lines of nodes and four points of a batch.
template <typename Number>
class Tile {
public:
  HWY_INLINE void load(std::size_t row, const Number* from) {
    std::memcpy(&rows[row], from, sizeof(Row));
  }
  HWY_INLINE void store(std::size_t row, Number* to) const {
    std::memcpy(to, &rows[row], sizeof(Row));
  }
  HWY_INLINE void add_to(std::size_t row, Number* to) const {
    Row sum;
    std::memcpy(&sum, to, sizeof(Row));
    sum += rows[row];
    std::memcpy(to, &sum, sizeof(Row));
  }

  HWY_INLINE void transpose() {
    const Row a = __builtin_shufflevector(rows[0], rows[1], 0, 4, 2, 6);
    const Row b = __builtin_shufflevector(rows[0], rows[1], 1, 5, 3, 7);
    const Row c = __builtin_shufflevector(rows[2], rows[3], 0, 4, 2, 6);
    const Row d = __builtin_shufflevector(rows[2], rows[3], 1, 5, 3, 7);
    rows[0] = __builtin_shufflevector(a, c, 0, 1, 4, 5);
    rows[1] = __builtin_shufflevector(b, d, 0, 1, 4, 5);
    rows[2] = __builtin_shufflevector(a, c, 2, 3, 6, 7);
    rows[3] = __builtin_shufflevector(b, d, 2, 3, 6, 7);
  }

private:
  using Row [[gnu::vector_size(tile_size * sizeof(Number))]] = Number;
  Row rows[tile_size];
};

/// Copies a vector to the points of a batch or, if it is not constant, adds the points to it.
template <typename AtNode, typename AtPoint>
HWY_NOINLINE void exchange(const TensorCells& cells, std::size_t first, AtNode* vector,
                           AtPoint* batch) {
  using Number = std::remove_const_t<AtNode>;
  constexpr bool gathers = std::is_const_v<AtNode>;
  constexpr std::size_t width = batch_size<Number>;
  const auto move = [](AtNode& at_node, AtPoint& at_point) {
    if constexpr (gathers)
      at_point = at_node;
    else
      at_node += at_point;
  };
  const std::size_t n = cells.line_points.size();
  const std::size_t n_points = cells.n_points();
  const std::size_t n_lines = n_points / n;
  const std::size_t end = std::min(first + width, cells.n_cells);
  for (std::size_t cell = first; cell < end; cell += tile_size, batch += tile_size) {
    const std::uint32_t* starts = &cells.line_starts[cell * n_lines];
    if (*starts == TensorCells::broken) {
      for (std::size_t lane = 0; lane < std::min(tile_size, end - cell); ++lane) {
        const std::uint32_t* const nodes = cells.nodes_of(cell + lane);
        HWY_UNROLL(4)
        for (std::size_t point = 0; point < n_points; ++point)
          move(vector[nodes[point]], batch[point * width + lane]);
      }
      continue;
    }
    AtPoint* points = batch;
    for (std::size_t line = 0; line < n_lines; ++line, starts += tile_size) {
      const std::array<AtNode*, tile_size> lines = {vector + starts[0], vector + starts[1],
                                                    vector + starts[2], vector + starts[3]};
      std::size_t i = 0;
      for (; i + tile_size <= n; i += tile_size, points += tile_size * width) {
        Tile<Number> tile;
        HWY_UNROLL(4)
        for (std::size_t k = 0; k < tile_size; ++k)
          tile.load(k, gathers ? lines[k] + i : points + k * width);
        tile.transpose();
        HWY_UNROLL(4)
        for (std::size_t k = 0; k < tile_size; ++k)
          if constexpr (gathers)
            tile.store(k, points + k * width);
          else
            tile.add_to(k, lines[k] + i);
      }
      for (; i < n; ++i, points += width) {
        HWY_UNROLL(4)
        for (std::size_t k = 0; k < tile_size; ++k)
          move(lines[k][i], points[k]);
      }
    }
  }
}

template <typename Number>
void multiply_batch(const TensorProduct<Number>& product, std::size_t first, const Number* x,
                    Number* y, Number* work) {
  const TensorCells& cells = product.cells;
  const std::size_t size = cells.n_points() * batch_size<Number>;
  Number* const values = work;
  Number* const result = work + size;
  Number* const flux = work + 2 * size;
  Number* const between = work + 3 * size;
  const auto trial = [&](std::size_t k) {
    return order(product.trials[k]) == 0 ? values : work + (n_work_arrays + k) * size;
  };

  if (first + batch_size < Number >> cells.n_cells)
    std::fill_n(values, size, Number());
  exchange(cells, first, x, values);
  for (std::size_t k = 0; k < product.trials.size(); ++k)
    differentiate(cells, product.derivative, product.trials[k], values, trial(k), false, between);
  bool has_result = false;
  for (const auto& [test, summands] : product.fluxes) {
    for (std::size_t k = 0; k < summands.size(); ++k)
      weigh(product, summands[k], first, trial(summands[k].trial), order(test) == 0 ? result : flux,
            k > 0);
    differentiate(cells, product.transposed, test, flux, result, has_result, between);
    has_result = true;
  }
  exchange(cells, first, y, result);
}

std::array<double, 8> defect(SliceRange range, const DefectTask& task) {
  const auto scale = hn::Set(doubles, task.scale);
  const auto gain = hn::Set(doubles, task.gain);
  auto rr = hn::Zero(doubles), bb = rr, xx = rr, sum = rr, b_sum = rr;
  auto even_rr = rr, even_bb = rr, even_xx = rr;
  const auto x_weight = hn::Set(doubles, task.x_weight);
  for (std::size_t slice = range.begin; slice < range.end; ++slice) {
    auto largest = hn::Zero(doubles);
    for (std::size_t i = slice * slice_rows; i < (slice + 1) * slice_rows;
         i += hn::Lanes(doubles)) {
      const auto weight = hn::PromoteTo(doubles, hn::LoadU(narrowed, task.weights + i));
      const auto is_free = hn::Gt(weight, hn::Zero(doubles));
      const auto b = hn::IfThenElseZero(is_free, hn::Mul(scale, hn::LoadU(doubles, task.b + i)));
      const auto even_x = hn::IfThenElseZero(
          is_free, hn::Mul(scale, hn::Mul(x_weight, hn::LoadU(doubles, task.x + i))));
      const auto x = hn::Mul(even_x, weight);
      const auto r = hn::IfThenElseZero(
          is_free, hn::NegMulAdd(scale, hn::LoadU(doubles, task.product + i), b));
      rr = hn::MulAdd(r, r, rr);
      bb = hn::MulAdd(b, b, bb);
      xx = hn::MulAdd(x, x, xx);
      sum = hn::Add(sum, r);
      largest = hn::Max(largest, hn::Abs(r));
      b_sum = hn::Add(b_sum, b);
      const auto even_r = hn::IfThenElseZero(is_free, hn::Div(r, weight));
      hn::StoreU(hn::DemoteTo(narrowed, hn::Mul(gain, even_r)), narrowed, task.z + i);
      if (task.judges_evenly) {
        const auto even_b = hn::IfThenElseZero(is_free, hn::Div(b, weight));
        even_rr = hn::MulAdd(even_r, even_r, even_rr);
        even_bb = hn::MulAdd(even_b, even_b, even_bb);
        even_xx = hn::MulAdd(even_x, even_x, even_xx);
        largest = hn::Max(largest, hn::Abs(even_r));
      }
    }
    task.largest[slice] = static_cast<float>(hn::GetLane(hn::MaxOfLanes(doubles, largest)));
  }
  return {total(rr),      total(bb),      total(xx),  total(even_rr),
          total(even_bb), total(even_xx), total(sum), total(b_sum)};
}

void multiply_diagonal(SliceRange range, const float* diagonal, const float* x, float* y) {
  for (std::size_t i = range.first_row(); i < range.end * slice_rows; i += hn::Lanes(floats))
    hn::StoreU(hn::Mul(hn::LoadU(floats, diagonal + i), hn::LoadU(floats, x + i)), floats, y + i);
}

std::array<double, 5> divide(SliceRange range, const float* weights, float* y, const float* a,
                             const float* c) {
  auto yy = hn::Zero(floats), ya = yy, aa = yy, yc = yy, ac = yy;
  for (std::size_t i = range.first_row(); i < range.end * slice_rows; i += hn::Lanes(floats)) {
    const auto weight = hn::LoadU(floats, weights + i);
    const auto is_free = hn::Gt(weight, hn::Zero(floats));
    const auto whole = hn::IfThenElseZero(is_free, hn::LoadU(floats, y + i));
    const auto divided = hn::IfThenElseZero(is_free, hn::Div(whole, weight));
    const auto a_i = hn::LoadU(floats, a + i);
    const auto c_i = hn::LoadU(floats, c + i);
    const auto weighted_a = hn::Mul(weight, a_i);
    yy = hn::MulAdd(whole, divided, yy);
    ya = hn::MulAdd(whole, a_i, ya);
    aa = hn::MulAdd(weighted_a, a_i, aa);
    yc = hn::MulAdd(whole, c_i, yc);
    ac = hn::MulAdd(weighted_a, c_i, ac);
    hn::StoreU(divided, floats, y + i);
  }
  return {total(yy), total(ya), total(aa), total(yc), total(ac)};
}
} // namespace

const TensorKernels* tensor_kernel_table() {
  static constexpr TensorKernels table = {
      {multiply_batch<float>, multiply_batch<double>}, defect, multiply_diagonal, divide};
  return &table;
}

} // namespace fracstep::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fracstep {
HWY_EXPORT(tensor_kernel_table);

const TensorKernels& tensor_kernels() {
  return *HWY_DYNAMIC_DISPATCH(tensor_kernel_table)();
}
} // namespace fracstep
#endif
