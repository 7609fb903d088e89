#pragma once

// Include this before Highway. The older x86 sets would only add to the time of the build. Vectors
// of SVE and RVV have no size, so they cannot be members or lie in arrays, as ours do.
#ifndef HWY_DISABLED_TARGETS
#define HWY_DISABLED_TARGETS                                                                       \
  (HWY_SSSE3 | HWY_SSE4 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#endif
