#pragma once

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

namespace fracstep {

/// The tails of a pulse underflow, and many processors are slow on denormal numbers.
class FlushDenormals {
#ifdef __SSE2__
public:
  FlushDenormals() {
    _mm_setcsr(saved | flush_results | flush_operands);
  }
  ~FlushDenormals() {
    _mm_setcsr(saved);
  }

private:
  static constexpr unsigned flush_results = 0x8000, flush_operands = 0x40;
  const unsigned saved = _mm_getcsr();
#endif
};

} // namespace fracstep
