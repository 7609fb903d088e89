// Highway compiles this file once for each instruction set.
#include "formulas/evaluation/tape.h"

#include "base/vector_targets.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <numbers>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "formulas/evaluation/tape_kernels.cc"
#include <hwy/foreach_target.h>

#include "formulas/evaluation/vector_maths-inl.h"

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace fracstep::HWY_NAMESPACE {
namespace {
/// One instruction applied to `size` points. The result may share its array with an operand.
class Sweep {
public:
  HWY_INLINE Sweep(const Tape::Instruction& step, double* const* slots, std::size_t n_points,
                   unsigned lanes)
      : instruction(step), result(slots[step.result]), size(n_points),
        fits_strips(lanes != 16 && lanes != 32) {
    for (unsigned k = 0; k < 4; ++k) {
      operands[k] = slots[step.operands[k]];
      masks[k] = step.masks[k];
    }
  }

  /// For the commonest operations, which are bound by loads and index arithmetic. Bit k of `held`
  /// says that operand k is a single group, which can stay in registers.
  template <unsigned arity, unsigned held = 0, unsigned k = 0, typename Function>
  HWY_INLINE void apply_in_strips(Function function) const {
    if constexpr (k < arity) {
      if (masks[k] == Tape::group - 1)
        apply_in_strips<arity, held | 1U << k, k + 1>(function);
      else
        apply_in_strips<arity, held, k + 1>(function);
    } else {
      constexpr std::size_t width = hn::MaxLanes(tag);
      constexpr std::size_t per_group = Tape::group / width;
      Vector groups[3][per_group];
      unrolled<arity * per_group>([&](std::size_t j) HWY_ATTR {
        groups[j / per_group][j % per_group] = load(j / per_group, j % per_group * width);
      });
      const auto strip = [&]<std::size_t length>(std::size_t i) HWY_ATTR {
        const std::array from{operands[0] + (i & masks[0]), operands[1] + (i & masks[1]),
                              operands[2] + (i & masks[2])};
        Vector values[length / width];
        unrolled<length / width>([&](std::size_t j) HWY_ATTR {
          const auto operand = [&](unsigned which) HWY_ATTR {
            return (held >> which & 1U) != 0 ? groups[which][j % per_group]
                                             : hn::LoadU(tag, from[which] + j * width);
          };
          if constexpr (arity == 2)
            values[j] = function(operand(0), operand(1));
          else
            values[j] = function(operand(0), operand(1), operand(2));
        });
        unrolled<length / width>(
            [&](std::size_t j) HWY_ATTR { hn::StoreU(values[j], tag, result + i + j * width); });
      };
      constexpr std::size_t longest = std::max<std::size_t>(8 * width, Tape::group);
      std::size_t i = 0;
      if (fits_strips)
        for (; i + longest <= size; i += longest)
          strip.template operator()<longest>(i);
      for (; i < size; i += Tape::group)
        strip.template operator()<Tape::group>(i);
    }
  }

  template <unsigned arity, typename Function>
  HWY_INLINE void apply(Function function) const {
    for (std::size_t i = 0; i < size; i += hn::Lanes(tag))
      if constexpr (arity == 1)
        hn::StoreU(function(load(0, i)), tag, result + i);
      else if constexpr (arity == 2)
        hn::StoreU(function(load(0, i), load(1, i)), tag, result + i);
      else
        hn::StoreU(function(load(0, i), load(1, i), load(2, i)), tag, result + i);
  }

  /// Uses the vector function where it is valid, and the C library for the other points. The inner
  /// loop calls nothing, so its constants stay in registers.
  template <typename Argument, typename Validity, typename Function>
  HWY_INLINE void apply_where(Argument argument, Validity is_valid, Function function,
                              std::size_t first = 0) const {
    for (std::size_t i = first; i < size; i += hn::Lanes(tag)) {
      for (; i < size; i += hn::Lanes(tag)) {
        const Vector a = argument(i);
        if (HWY_UNLIKELY(!hn::AllTrue(tag, is_valid(a))))
          break;
        hn::StoreU(function(a), tag, result + i);
      }
      if (i < size) {
        const Mask valid = is_valid(argument(i));
        store_mended(function(hn::IfThenElse(valid, argument(i), all(1))), valid, i);
      }
    }
  }

  template <typename Function>
  HWY_INLINE void apply_within(double lowest, double highest, Function function) const {
    apply_where([this](std::size_t i) HWY_ATTR { return load(0, i); },
                [=](Vector a)
                    HWY_ATTR { return hn::And(hn::Ge(a, all(lowest)), hn::Le(a, all(highest))); },
                function);
  }

  template <bool of_product_plus>
  HWY_INLINE void exponential() const {
    constexpr std::size_t count = 4;
    const std::size_t width = hn::Lanes(tag);
    const auto argument = [this](std::size_t i) HWY_ATTR {
      return of_product_plus ? hn::MulAdd(load(0, i), load(1, i), load(2, i)) : load(0, i);
    };
    const auto is_valid = [](Vector a) HWY_ATTR { return hn::Le(a, all(Exponential::limit)); };
    const Exponential exp;
    std::size_t i = 0;
    for (; i + count * width <= size; i += count * width) {
      Vector a[count];
      unrolled<count>([&](std::size_t j) HWY_ATTR { a[j] = argument(i + j * width); });
      Mask valid = is_valid(a[0]);
      unrolled<count - 1>([&](std::size_t j)
                              HWY_ATTR { valid = hn::And(valid, is_valid(a[j + 1])); });
      if (HWY_UNLIKELY(!hn::AllTrue(tag, valid)))
        break;
      exp.apply_to(a);
      unrolled<count>([&](std::size_t j)
                          HWY_ATTR { hn::StoreU(a[j], tag, result + i + j * width); });
    }
    apply_where(argument, is_valid, exp, i);
  }

  HWY_INLINE void power() const {
    // The relative error of exp(b log a) is that of the exponent times its size.
    constexpr double largest_exponent = 32;
    for (std::size_t i = 0; i < size; i += hn::Lanes(tag)) {
      const Vector base = load(0, i);
      Mask valid = hn::And(hn::Gt(base, all(0)), hn::IsFinite(base));
      const Vector exponent =
          hn::Mul(load(1, i), hn::Log(tag, hn::IfThenElse(valid, base, all(1))));
      valid = hn::And(valid, hn::Le(hn::Abs(exponent), all(largest_exponent)));
      store_mended(Exponential()(hn::IfThenElseZero(valid, exponent)), valid, i);
    }
  }

  HWY_INLINE void point_by_point() const {
    for (std::size_t i = 0; i < size; ++i)
      result[i] = scalar_result(i);
  }

private:
  HWY_INLINE Vector load(unsigned k, std::size_t i) const {
    return hn::LoadU(tag, operands[k] + (i & masks[k]));
  }

  HWY_INLINE double scalar_result(std::size_t i) const {
    Place arguments{};
    for (unsigned k = 0; k < 4; ++k)
      if (k < instruction.arity)
        arguments[k] = operands[k][i & masks[k]];
    return instruction.value_for(arguments);
  }

  HWY_INLINE void store_mended(Vector values, Mask valid, std::size_t i) const {
    if (HWY_UNLIKELY(!hn::AllTrue(tag, valid))) {
      std::array<double, Tape::group> mended{};
      hn::StoreU(hn::IfThenElseZero(valid, all(1)), tag, mended.data());
      for (std::size_t lane = 0; lane < hn::Lanes(tag); ++lane)
        if (mended[lane] == 0)
          mended[lane] = scalar_result(i + lane);
      values = hn::IfThenElse(valid, values, hn::LoadU(tag, mended.data()));
    }
    hn::StoreU(values, tag, result + i);
  }

  const Tape::Instruction& instruction;
  double* result;
  std::size_t size;
  bool fits_strips; ///< no row that repeats ends within a strip
  std::array<const double*, 4> operands{};
  std::array<std::size_t, 4> masks{};
};

HWY_INLINE Vector truth(Mask mask) {
  return hn::IfThenElseZero(mask, all(1));
}

/// The first where it is preferred or NaN, else the second.
HWY_INLINE Vector prefer(Mask preferred, Vector a, Vector b) {
  return hn::IfThenElse(hn::Or(preferred, hn::IsNaN(a)), a, b);
}

HWY_FLATTEN void execute(const std::vector<Tape::Instruction>& instructions, double* const* slots,
                         std::size_t size, unsigned lanes) {
  constexpr double largest = std::numeric_limits<double>::max();
  constexpr double smallest = std::numeric_limits<double>::min();
  constexpr double infinity = std::numeric_limits<double>::infinity();
  // The valid range that Highway documents.
  constexpr double angle_limit = 39000;
  using V = Vector;
  for (const Tape::Instruction& instruction : instructions) {
    const Sweep sweep(instruction, slots, size, lanes);
    switch (instruction.operation) {
    case Operation::copy:
      sweep.apply<1>([](V a) HWY_ATTR { return a; });
      break;
    case Operation::add:
      sweep.apply_in_strips<2>([](V a, V b) HWY_ATTR { return hn::Add(a, b); });
      break;
    case Operation::subtract:
      sweep.apply_in_strips<2>([](V a, V b) HWY_ATTR { return hn::Sub(a, b); });
      break;
    case Operation::multiply:
      sweep.apply_in_strips<2>([](V a, V b) HWY_ATTR { return hn::Mul(a, b); });
      break;
    case Operation::divide:
      sweep.apply<2>([](V a, V b) HWY_ATTR { return hn::Div(a, b); });
      break;
    case Operation::negate:
      sweep.apply<1>([](V a) HWY_ATTR { return hn::Neg(a); });
      break;
    case Operation::product_plus:
      sweep.apply_in_strips<3>([](V a, V b, V c) HWY_ATTR { return hn::MulAdd(a, b, c); });
      break;
    case Operation::product_minus:
      sweep.apply_in_strips<3>([](V a, V b, V c) HWY_ATTR { return hn::MulSub(a, b, c); });
      break;
    case Operation::minus_product:
      sweep.apply_in_strips<3>([](V a, V b, V c) HWY_ATTR { return hn::NegMulAdd(a, b, c); });
      break;
    case Operation::less:
      sweep.apply<2>([](V a, V b) HWY_ATTR { return truth(hn::Lt(a, b)); });
      break;
    case Operation::less_equal:
      sweep.apply<2>([](V a, V b) HWY_ATTR { return truth(hn::Le(a, b)); });
      break;
    case Operation::equal:
      sweep.apply<2>([](V a, V b) HWY_ATTR { return truth(hn::Eq(a, b)); });
      break;
    case Operation::choose:
      sweep.apply<3>([](V a, V b, V c)
                         HWY_ATTR { return hn::IfThenElse(hn::Eq(a, all(0)), c, b); });
      break;
    case Operation::min:
      sweep.apply<2>([](V a, V b) HWY_ATTR { return prefer(hn::Lt(a, b), a, b); });
      break;
    case Operation::max:
      sweep.apply<2>([](V a, V b) HWY_ATTR { return prefer(hn::Gt(a, b), a, b); });
      break;
    case Operation::abs:
      sweep.apply<1>([](V a) HWY_ATTR { return hn::Abs(a); });
      break;
    case Operation::sign:
      sweep.apply<1>(
          [](V a) HWY_ATTR { return prefer(hn::Eq(a, all(0)), a, hn::CopySign(all(1), a)); });
      break;
    case Operation::floor:
      sweep.apply<1>([](V a) HWY_ATTR { return hn::Floor(a); });
      break;
    case Operation::ceil:
      sweep.apply<1>([](V a) HWY_ATTR { return hn::Ceil(a); });
      break;
    case Operation::sqrt:
      sweep.apply<1>([](V a) HWY_ATTR { return hn::Sqrt(a); });
      break;
    case Operation::exp:
      sweep.exponential<false>();
      break;
    case Operation::exp_of_product_plus:
      sweep.exponential<true>();
      break;
    case Operation::cosh:
      sweep.apply_within(-700, 700, [](V a) HWY_ATTR {
        const V growing = Exponential()(hn::Abs(a));
        return hn::MulAdd(all(0.5), growing, hn::Div(all(0.5), growing));
      });
      break;
    case Operation::sinh:
      sweep.apply_within(-700, 700, [](V a) HWY_ATTR { return hn::Sinh(tag, a); });
      break;
    case Operation::atan:
      sweep.apply_within(-largest, largest, [](V a) HWY_ATTR { return hn::Atan(tag, a); });
      break;
    case Operation::log:
      sweep.apply_within(smallest, largest, [](V a) HWY_ATTR { return hn::Log(tag, a); });
      break;
    case Operation::sin:
      sweep.apply_within(-angle_limit, angle_limit, [](V a) HWY_ATTR { return hn::Sin(tag, a); });
      break;
    case Operation::cos:
      sweep.apply_within(-angle_limit, angle_limit, [](V a) HWY_ATTR { return hn::Cos(tag, a); });
      break;
    case Operation::tanh:
      sweep.apply_within(-infinity, infinity, [](V a) HWY_ATTR {
        return hn::Tanh(tag, hn::Clamp(a, all(-20), all(20)));
      });
      break;
    case Operation::power:
      sweep.power();
      break;
    default:
      sweep.point_by_point();
    }
  }
}
} // namespace

void run_blocks(const Tape& tape, double** slots, unsigned rows) {
  execute(tape.per_lane, slots, tape.lanes, tape.lanes);
  for (std::size_t left = std::size_t{rows} * tape.lanes; left > 0 && !tape.per_point.empty();) {
    const std::size_t size = std::min<std::size_t>(left, tape.block);
    execute(tape.per_point, slots, size, tape.lanes);
    for (const unsigned slot : tape.moving_slots)
      slots[slot] += size;
    left -= size;
  }
}

} // namespace fracstep::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fracstep {
HWY_EXPORT(run_blocks);

void run_vector_instructions(const Tape& tape, double** slots, unsigned rows) {
  HWY_DYNAMIC_DISPATCH(run_blocks)(tape, slots, rows);
}
} // namespace fracstep
#endif
