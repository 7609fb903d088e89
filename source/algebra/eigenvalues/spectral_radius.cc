#include "algebra/eigenvalues/spectral_radius.h"

#include "algebra/layout.h"
#include "algebra/noise.h"
#include "base/ranks.h"

#include <fracstep/input/error.h>

#ifdef FRACSTEP_WITH_ARPACK
#include <arpack.hpp>
#endif
#include <mpi.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

extern "C" void dgeev_(const char* left, const char* right, const int* n, double* matrix,
                       const int* stride, double* real, double* imaginary, double* left_vectors,
                       const int* left_stride, double* right_vectors, const int* right_stride,
                       double* work, const int* work_size, int* status, std::size_t left_length,
                       std::size_t right_length);

namespace fracstep {
namespace {
constexpr int largest_always_dense = 700;
constexpr int largest_dense = 3000;

struct NotFinite {};

/// The map on whole arrays, which the first rank alone holds.
class GatheredMap {
public:
  GatheredMap(const std::function<void(std::vector<Vector>&)>& map, const std::vector<Vector>& like)
      : apply(map) {
    for (const Vector& vector : like) {
      layouts.push_back(vector.layout());
      size += static_cast<int>(vector.layout()->n_global());
    }
  }

  /// values = (map / divisor)^power values
  void operator()(double* values, int power = 1, double divisor = 1) const {
    std::vector<Vector> vectors(layouts.begin(), layouts.end());
    move(vectors, values, true);
    for (int k = 0; k < power; ++k) {
      apply(vectors);
      for (Vector& vector : vectors)
        vector = Combination(vector) / divisor;
    }
    for (const Vector& vector : vectors)
      if (!std::isfinite(max_abs(vector)))
        throw NotFinite();
    move(vectors, values, false);
  }

  int size = 0;

private:
  static void move(std::vector<Vector>& vectors, double* whole, bool to_ranks) {
    for (Vector& vector : vectors) {
      const std::vector<std::uint64_t>& start = vector.layout()->numbering.rank_start;
      const std::vector<int> firsts(start.begin(), start.end());
      std::vector<int> counts(ranks::count());
      for (std::size_t rank = 0; rank < counts.size(); ++rank)
        counts[rank] = firsts[rank + 1] - firsts[rank];
      const int own = counts[ranks::index()];
      if (to_ranks)
        MPI_Scatterv(whole, counts.data(), firsts.data(), MPI_DOUBLE, vector.owned().data(), own,
                     MPI_DOUBLE, 0, MPI_COMM_WORLD);
      else
        MPI_Gatherv(vector.owned().data(), own, MPI_DOUBLE, whole, counts.data(), firsts.data(),
                    MPI_DOUBLE, 0, MPI_COMM_WORLD);
      if (ranks::is_first())
        whole += firsts.back();
    }
  }

  const std::function<void(std::vector<Vector>&)>& apply;
  std::vector<std::shared_ptr<const Layout>> layouts;
};

double of_first_rank(double value) {
  return ranks::sum(ranks::is_first() ? value : 0);
}

double largest_modulus(std::span<const double> real, std::span<const double> imaginary) {
  double largest = 0;
  for (std::size_t k = 0; k < real.size(); ++k)
    largest = std::max(largest, std::hypot(real[k], imaginary[k]));
  return largest;
}

std::optional<double> dense_radius(const GatheredMap& map) {
  const int n = ranks::is_first() ? map.size : 0;
  std::vector<double> matrix(std::size_t{1} * n * n), real(n), imaginary(n), work(64 * n);
  for (int column = 0; column < map.size; ++column) {
    if (n > 0)
      matrix[column * n + column] = 1;
    map(matrix.data() + column * n);
  }
  const int one = 1;
  const auto work_size = static_cast<int>(work.size());
  int status = 0;
  if (n > 0)
    dgeev_("N", "N", &n, matrix.data(), &n, real.data(), imaginary.data(), nullptr, &one, nullptr,
           &one, work.data(), &work_size, &status, 1, 1);
  if (ranks::any(status != 0))
    return std::nullopt;
  return of_first_rank(largest_modulus(real, imaginary));
}

struct Estimate {
  std::optional<double> radius; ///< if it has converged
  double at_least = 0;
};

#ifdef FRACSTEP_WITH_ARPACK
/// How much further than its residual a Ritz value is taken to lie from an eigenvalue.
constexpr double non_normality = 10;

/// Applies the map again and again, and returns by how much it stretched x at the end.
double settle(const GatheredMap& map, std::vector<double>& x) {
  constexpr int n_steps = 24, n_judged = 12;
  double mean_logarithm = 0;
  for (int step = 0; step < n_steps; ++step) {
    map(x.data());
    double size = 0;
    for (const double value : x)
      size = std::max(size, std::abs(value));
    size = of_first_rank(size);
    if (size == 0)
      return 0;
    for (double& value : x)
      value /= size;
    if (step >= n_steps - n_judged)
      mean_logarithm += std::log(size) / n_judged;
  }
  return std::exp(mean_logarithm);
}

/// Arnoldi's method on a power of the map, which spreads the moduli that crowd the unit circle.
/// It stops early once the radius is known to be above `enough`.
Estimate arnoldi(const GatheredMap& map, int power, int most_restarts, double enough = HUGE_VAL) {
  const int n = ranks::is_first() ? map.size : 0;
  std::vector<double> start(n);
  for (int i = 0; i < n; ++i)
    start[i] = noise(i);
  const double growth = settle(map, start);
  if (growth == 0)
    return {0};

  constexpr int n_wanted = 6, n_basis = 48, work_size = 3 * n_basis * (n_basis + 2);
  constexpr auto standard = arpack::bmat::identity;
  constexpr auto outermost = arpack::which::largest_magnitude;
  const double tolerance = 1e-10 * power;
  std::vector<double> basis(std::size_t{n_basis} * n), exchange(3 * n), work(work_size);
  std::array<int, 11> settings = {1, 0, most_restarts, 1, 0, 0, 1};
  std::array<int, 14> at = {};
  int request = 0;
  int status = 1; // start from the vector given

  // From the Ritz values of the last restart and their error bounds. The outermost must converge;
  // others need not.
  double radius = -1, at_least = 0;
  const auto judge = [&] {
    const std::span<const double> real(&work[at[5] - 1], n_basis);
    const std::span<const double> imaginary(&work[at[6] - 1], n_basis);
    const double largest = largest_modulus(real, imaginary);
    for (int k = 0; k < n_basis && largest > 0; ++k) {
      const double modulus = std::hypot(real[k], imaginary[k]);
      const double error = std::abs(work[at[7] - 1 + k]);
      if (modulus == largest && error <= 10 * tolerance * largest)
        radius = growth * std::pow(largest, 1. / power);
      if (modulus > non_normality * error)
        at_least =
            std::max(at_least, growth * std::pow(modulus - non_normality * error, 1. / power));
    }
  };
  while (true) {
    if (n > 0)
      arpack::naupd(request, standard, n, outermost, n_wanted, tolerance, start.data(), n_basis,
                    basis.data(), n, settings.data(), at.data(), exchange.data(), work.data(),
                    work_size, status);
    if (n > 0 && status >= 0)
      judge();
    if (!ranks::any(std::abs(request) == 1 && radius < 0 && at_least <= enough))
      break;
    double* const result = n > 0 ? &exchange[at[1] - 1] : nullptr;
    if (n > 0)
      std::copy_n(&exchange[at[0] - 1], n, result);
    map(result, power, growth);
  }
  radius = of_first_rank(radius);
  return {radius >= 0 ? std::optional(radius) : std::nullopt, of_first_rank(at_least)};
}
#else
Estimate arnoldi(const GatheredMap& map, int /*power*/, int /*most_restarts*/, double = 0) {
  if (map.size > largest_dense)
    throw InputError(
        "this build of fracstep has no ARPACK, which the spectral radius of more than " +
        std::to_string(largest_dense) +
        " unknowns needs. Use a coarser mesh, or build it again with ARPACK.");
  return {dense_radius(map)};
}
#endif
} // namespace

double spectral_radius(const std::function<void(std::vector<Vector>&)>& apply,
                       const std::vector<Vector>& like) {
  const GatheredMap map(apply, like);
  std::optional<double> radius;
  try {
    if (map.size > largest_always_dense)
      radius = arnoldi(map, 9, 8).radius;
    if (!radius && map.size <= largest_dense)
      radius = dense_radius(map);
    if (!radius && map.size > largest_dense)
      radius = arnoldi(map, 65, 30).radius;
  } catch (const NotFinite&) {
    return HUGE_VAL;
  }
  if (!radius)
    throw RunError("The spectral radius did not converge, as too many eigenvalues share the "
                   "largest modulus. Use a mesh of at most " +
                   std::to_string(largest_dense) + " unknowns.");
  return *radius;
}

bool radius_exceeds(double bound, const std::function<void(std::vector<Vector>&)>& apply,
                    const std::vector<Vector>& like) {
  const GatheredMap map(apply, like);
  if (map.size <= largest_always_dense)
    return spectral_radius(apply, like) > bound;
  try {
    const Estimate estimate = arnoldi(map, 5, 3, bound);
    return estimate.radius.value_or(estimate.at_least) > bound;
  } catch (const NotFinite&) {
    return true;
  }
}

double spectral_radius(const std::function<void(Vector&)>& apply, const Vector& like) {
  return spectral_radius([&](std::vector<Vector>& vectors) { apply(vectors[0]); },
                         std::vector<Vector>{like});
}

} // namespace fracstep
