#include "algebra/chunks.h"

#include <omp.h>

#include <algorithm>

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

namespace fracstep {
namespace {
constexpr std::size_t least_rows_for_threads = 20000;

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
} // namespace

void run_chunks(std::size_t n_slices, void (*work)(const void*, SliceRange), const void* context) {
  const std::size_t count = n_chunks(n_slices);
  const auto run_share = [&](std::size_t share, std::size_t n_shares) {
    [[maybe_unused]] const FlushDenormals flush;
    for (std::size_t chunk = count * share / n_shares; chunk < count * (share + 1) / n_shares;
         ++chunk)
      work(context, {chunk * slices_per_chunk, std::min(n_slices, (chunk + 1) * slices_per_chunk)});
  };
  if (n_slices * slice_rows < least_rows_for_threads || omp_get_max_threads() == 1)
    return run_share(0, 1);
#pragma omp parallel
  run_share(omp_get_thread_num(), omp_get_num_threads());
}

} // namespace fracstep
