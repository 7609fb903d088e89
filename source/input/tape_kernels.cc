// Highway compiles this file once for each instruction set.
#include "input/expression_node.h"
#include "input/tape.h"

#include <algorithm>
#include <limits>

#ifndef HWY_DISABLED_TARGETS
#define HWY_DISABLED_TARGETS (HWY_SSSE3 | HWY_SSE4)
#endif
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "input/tape_kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace fracstep::HWY_NAMESPACE {
namespace {
namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, Tape::group>;
using Vector = hn::Vec<Tag>;
using Mask = hn::Mask<Tag>;
constexpr Tag tag;

HWY_INLINE Vector all(double value) {
  return hn::Set(tag, value);
}

/// One instruction applied to `size` points. The result may share its array with an operand.
class Sweep {
public:
  HWY_INLINE Sweep(const Tape::Instruction& step, double* const* slots, std::size_t n_points)
      : instruction(step), result(slots[step.result]), size(n_points) {
    for (unsigned k = 0; k < 4; ++k) {
      operands[k] = slots[step.operands[k]];
      masks[k] = step.masks[k];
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

  /// Uses the vector function within a range, and the C library for the points outside it.
  template <typename Function>
  HWY_INLINE void apply_within(double lowest, double highest, Function function) const {
    for (std::size_t i = 0; i < size; i += hn::Lanes(tag)) {
      const Vector a = load(0, i);
      const Mask valid = hn::And(hn::Ge(a, all(lowest)), hn::Le(a, all(highest)));
      store_mended(function(hn::IfThenElse(valid, a, all(1))), valid, i);
    }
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
      store_mended(hn::Exp(tag, hn::IfThenElseZero(valid, exponent)), valid, i);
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
      if (k < instruction.node->arity)
        arguments[k] = operands[k][i & masks[k]];
    return instruction.node->value_for(arguments);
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

void execute(const std::vector<Tape::Instruction>& instructions, double* const* slots,
             std::size_t size) {
  constexpr double largest = std::numeric_limits<double>::max();
  constexpr double smallest = std::numeric_limits<double>::min();
  constexpr double infinity = std::numeric_limits<double>::infinity();
  // The valid ranges that Highway documents.
  constexpr double exp_limit = 706;
  constexpr double angle_limit = 39000;
  using V = Vector;
  for (const Tape::Instruction& instruction : instructions) {
    const Sweep sweep(instruction, slots, size);
    switch (instruction.operation) {
    case Operation::copy:
      sweep.apply<1>([](V a) HWY_ATTR { return a; });
      break;
    case Operation::add:
      sweep.apply<2>([](V a, V b) HWY_ATTR { return hn::Add(a, b); });
      break;
    case Operation::subtract:
      sweep.apply<2>([](V a, V b) HWY_ATTR { return hn::Sub(a, b); });
      break;
    case Operation::multiply:
      sweep.apply<2>([](V a, V b) HWY_ATTR { return hn::Mul(a, b); });
      break;
    case Operation::divide:
      sweep.apply<2>([](V a, V b) HWY_ATTR { return hn::Div(a, b); });
      break;
    case Operation::negate:
      sweep.apply<1>([](V a) HWY_ATTR { return hn::Neg(a); });
      break;
    case Operation::product_plus:
      sweep.apply<3>([](V a, V b, V c) HWY_ATTR { return hn::MulAdd(a, b, c); });
      break;
    case Operation::product_minus:
      sweep.apply<3>([](V a, V b, V c) HWY_ATTR { return hn::MulSub(a, b, c); });
      break;
    case Operation::minus_product:
      sweep.apply<3>([](V a, V b, V c) HWY_ATTR { return hn::NegMulAdd(a, b, c); });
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
      sweep.apply_within(-infinity, exp_limit,
                         [](V a) HWY_ATTR { return hn::Exp(tag, hn::Max(a, all(-1001))); });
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
  execute(tape.per_lane, slots, tape.lanes);
  for (std::size_t left = std::size_t{rows} * tape.lanes; left > 0 && !tape.per_point.empty();) {
    const std::size_t size = std::min<std::size_t>(left, tape.block);
    execute(tape.per_point, slots, size);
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
