// Highway includes this file once for each instruction set.
#if defined(FRACSTEP_VECTOR_MATHS) == defined(HWY_TARGET_TOGGLE)
#ifdef FRACSTEP_VECTOR_MATHS
#undef FRACSTEP_VECTOR_MATHS
#else
#define FRACSTEP_VECTOR_MATHS
#endif

#include "formulas/evaluation/tape.h"

#include <hwy/highway.h>

#include <bit>
#include <numbers>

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

template <std::size_t n, typename Body>
HWY_INLINE void unrolled(Body body) {
#pragma GCC unroll 64
  for (std::size_t j = 0; j < n; ++j)
    body(j);
}

/// exp(a) = 2^(k/n) exp(r) to within 3 units of the last place, in less than half the time of
/// Highway's function. It is 0 below 1e-307, and must not be asked beyond `limit`.
class Exponential {
public:
  static constexpr double limit = 709;

  HWY_INLINE Exponential() : table(make_table()) {}

  /// Taking several vectors through each stage together hides the latency of the stages.
  template <std::size_t count>
  HWY_INLINE void apply_to(Vector (&a)[count]) const {
    Vector r[count];
    Vector scale[count];
    // Adding this rounds to a multiple of 1/n, and leaves k in the lowest bits.
    const Vector shifter = all(0x1.8p52 / n);
    unrolled<count>([&](std::size_t j) HWY_ATTR {
      const Vector shifted = hn::MulAdd(a[j], all(std::numbers::log2e), shifter);
      r[j] = hn::Sub(shifted, shifter);
      scale[j] = power_of_two(hn::BitCast(integers, shifted));
    });
    unrolled<count>([&](std::size_t j) HWY_ATTR {
      // The first part of log 2 is so short that its multiples are exact.
      r[j] = hn::NegMulAdd(r[j], all(0x1.473de6af278edp-34),
                           hn::NegMulAdd(r[j], all(0x1.62e42fefp-1), a[j]));
    });
    Vector taylor[count];
    unrolled<count>([&](std::size_t j) HWY_ATTR { taylor[j] = all(coefficients[degree]); });
    unrolled<degree * count>([&](std::size_t j) HWY_ATTR {
      taylor[j % count] =
          hn::MulAdd(taylor[j % count], r[j % count], all(coefficients[degree - 1 - j / count]));
    });
    unrolled<count>([&](std::size_t j) HWY_ATTR {
      a[j] = hn::IfThenZeroElse(hn::Lt(a[j], all(-707)), hn::Mul(scale[j], taylor[j]));
    });
  }

  HWY_INLINE Vector operator()(Vector a) const {
    Vector values[]{a};
    apply_to(values);
    return values[0];
  }

private:
  // Only AVX-512 holds a useful table in one register.
  static constexpr int table_bits = HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3 ? 3 : 0;
  static constexpr int n = 1 << table_bits;
  static constexpr int degree = n == 8 ? 7 : 12;
  static constexpr hn::RebindToSigned<Tag> integers{};
  using Integers = hn::Vec<hn::RebindToSigned<Tag>>;

  static constexpr auto coefficients = [] {
    std::array<double, degree + 1> list{1};
    for (int power = 1; power <= degree; ++power)
      list[power] = list[power - 1] / power;
    return list;
  }();

  /// 2^(k/n).
  HWY_INLINE Vector power_of_two(Integers k) const {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
    const auto index = hn::IndicesFromVec(tag, hn::And(k, hn::Set(integers, n - 1)));
    const Integers entry =
        hn::BitCast(integers, hn::TableLookupLanes(hn::BitCast(tag, table), index));
#else
    const Integers entry = table;
#endif
    return hn::BitCast(tag, hn::Add(hn::ShiftLeft<52 - table_bits>(k), entry));
  }

  /// The bits of 2^(j/n), less those that j adds when k is shifted into the exponent.
  static HWY_INLINE Integers make_table() {
    alignas(64) static constexpr auto bits = [] {
      constexpr std::array roots{1.0,
                                 0x1.172b83c7d517bp0,
                                 0x1.306fe0a31b715p0,
                                 0x1.4bfdad5362a27p0,
                                 0x1.6a09e667f3bcdp0,
                                 0x1.8ace5422aa0dbp0,
                                 0x1.ae89f995ad3adp0,
                                 0x1.d5818dcfba487p0};
      std::array<std::int64_t, Tape::group> all_bits{};
      for (std::int64_t j = 0; j < Tape::group; ++j)
        all_bits[j] = std::bit_cast<std::int64_t>(roots[j % n]) - ((j % n) << (52 - table_bits));
      return all_bits;
    }();
    return hn::Load(integers, bits.data());
  }

  Integers table;
};

} // namespace
} // namespace fracstep::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
