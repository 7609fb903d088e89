// The bandwidth of the sparse kernels on matrices larger than the cache, beside a STREAM triad.
// As in STREAM, each array counts once; the padding of slices does not count.
//   ninja -C build benchmark_kernels && build/benchmark_kernels

#include "algebra/chunks.h"
#include "algebra/matrices/sliced_values.h"

#include <fmt/format.h>
#include <omp.h>

#include <functional>
#include <random>

namespace fracstep {
namespace {
constexpr std::int64_t side = 1600;

/// The best of several runs.
double gigabytes_per_second(double bytes, const std::function<void()>& run) {
  double least = 1e9;
  for (int repeat = 0; repeat < 20; ++repeat) {
    const double start = omp_get_wtime();
    run();
    least = std::min(least, omp_get_wtime() - start);
  }
  return bytes / least / 1e9;
}

template <typename Number>
Buffer<Number> ones(std::size_t size) {
  Buffer<Number> buffer(size, size);
  std::fill_n(buffer.data(), size, 1);
  return buffer;
}

double triad() {
  constexpr std::size_t size = 1 << 23;
  const auto a = ones<double>(size), b = ones<double>(size), c = ones<double>(size);
  const std::array<Scaled<double>, 2> terms = {{{1, b.data()}, {3, c.data()}}};
  return gigabytes_per_second(3 * sizeof(double) * size, [&] {
    for_chunks(slices_for(size), [&](SliceRange range) {
      kernels().combine(terms, a.data(), range.first_row(), range.n_rows());
    });
  });
}

/// Linear triangles on a grid; with `jitter`, as irregular as a renumbered unstructured mesh.
SlicedPattern triangles(unsigned jitter) {
  std::mt19937 random(1);
  SparseRows rows;
  for (std::int64_t row = 0; row < side * side; ++row) {
    const std::int64_t below = row - side - static_cast<std::int64_t>(random() % (jitter + 1));
    const std::int64_t above = row + side + static_cast<std::int64_t>(random() % (jitter + 1));
    for (const std::int64_t column : {below - 1, below, row - 1, row, row + 1, above, above + 1})
      if (column >= 0 && column < side * side)
        rows.columns.push_back(column);
    rows.start.push_back(rows.columns.size());
  }
  return {rows, rows.size(), true};
}

void measure(const char* mesh, const SlicedPattern& pattern, double triad_rate) {
  const std::size_t n_slices = pattern.slices.size();
  const std::size_t n = n_slices * slice_rows;
  const SlicedValues values = {ones<double>(pattern.n_positions()), {}, {}};
  const auto single_values = ones<float>(pattern.n_positions());
  const SlicedView<double> matrix = values.view(pattern);
  const SlicedView<float> single = {matrix.slices, matrix.words, matrix.start,
                                    single_values.data()};
  const auto x = ones<double>(n), y = ones<double>(n);
  const auto p = ones<float>(n), q = ones<float>(n), r = ones<float>(n);
  const std::vector<RowMask> free = masks_of_rows(pattern.n_rows);
  std::vector<std::uint8_t> matters(n_slices);
  const ResidualTask task = {matrix, free.data(), x.data(), y.data(),       1,
                             1,      r.data(),    0,        matters.data(), nullptr};

  const auto report = [&](const char* name, std::size_t entry_bytes, std::size_t row_bytes,
                          const std::function<void(SliceRange)>& kernel) {
    const std::size_t bytes = entry_bytes * pattern.n_entries + row_bytes * n +
                              sizeof(std::int32_t) * pattern.words.size() +
                              sizeof(Slice) * n_slices;
    const double rate =
        gigabytes_per_second(static_cast<double>(bytes), [&] { for_chunks(n_slices, kernel); });
    fmt::print("  {:<10} {:<26} {:6.1f} GB/s {:4.0f}%\n", mesh, name, rate,
               100 * rate / triad_rate);
  };
  const Kernels& kernel = kernels();
  report("product", 8, 16,
         [&](SliceRange range) { kernel.multiply(range, 1, matrix, x.data(), y.data(), false); });
  report("residual", 8, 20, [&](SliceRange range) { kernel.residual(range, task); });
  report("single-precision product", 4, 12, [&](SliceRange range) {
    kernel.multiply_jacobi(range, single, free.data(), p.data(), q.data(), r.data(), p.data());
  });
}
} // namespace
} // namespace fracstep

int main() {
  static_assert(fracstep::side * fracstep::side % fracstep::slice_rows == 0, "no row is fixed");
  const fracstep::SlicedPattern grid = fracstep::triangles(0);
  const fracstep::SlicedPattern irregular = fracstep::triangles(8);
  for (const int n_threads : {1, 2}) {
    omp_set_num_threads(n_threads);
    const double triad_rate = fracstep::triad();
    fmt::print("Threads: {}; triad: {:.1f} GB/s\n", n_threads, triad_rate);
    fracstep::measure("grid", grid, triad_rate);
    fracstep::measure("irregular", irregular, triad_rate);
  }
}
