#include "algebra/noise.h"
#include "algebra/storage.h"

#include <fracstep/algebra/eigenvalues.h>
#include <fracstep/input/error.h>

#include <cmath>

extern "C" void dstevx_(const char* job, const char* range, const int* n, double* diagonal,
                        double* beside, const double* lowest, const double* highest,
                        const int* first, const int* last, const double* tolerance, int* found,
                        double* values, double* vectors, const int* stride, double* work,
                        int* index_work, int* failed, int* status, std::size_t job_length,
                        std::size_t range_length);

namespace fracstep {
namespace {
/// The three-term recurrence alone. An extreme eigenvalue needs no reorthogonalisation, which in
/// ARPACK costs many times the sparse product.
class Lanczos {
public:
  explicit Lanczos(const SymmetricEigenproblem& eigenproblem)
      : problem(eigenproblem), zeros(problem.fixed), current(problem.b.parts.at(0).matrix->layout) {
    std::ranges::fill(zeros.values, 0.);
    const Layout& layout = *current.layout();
    const std::uint64_t first = layout.n_owned() > 0 ? global_number(layout, 0) : 0;
    for (std::uint64_t index = first; double& value : current.owned())
      value = noise(index++);
    // Some noise stays, in case the guess is orthogonal to the eigenvector.
    if (const double size = max_abs(problem.start); size > 0)
      current = 1e-4 * Combination(current) + Combination(problem.start) / size;
    if (zeros.rows)
      for (const std::uint32_t row : zeros.rows->rows)
        current.owned()[row] = 0;
    is_exhausted = normalise(current) == 0;
  }

  void step() {
    const Vector product = problem.a(current);
    alphas.push_back(dot(product, current));
    Vector next;
    solver.solve(next, problem.b, product, zeros);
    const double last_beta = betas.empty() ? 0 : betas.back();
    next -= alphas.back() * Combination(current) + last_beta * Combination(previous);
    betas.push_back(normalise(next));
    previous = std::exchange(current, std::move(next));
    extent = std::max(extent, std::abs(alphas.back()) + last_beta);
    is_exhausted = betas.back() <= 1e-9 * extent;
  }

  const SymmetricEigenproblem& problem;
  FixedValues zeros;
  Vector current, previous;
  std::vector<double> alphas, betas;
  double extent = 0; ///< about the largest modulus
  bool is_exhausted = false;

private:
  double normalise(Vector& x) const {
    const double size = max_abs(x);
    if (size == 0)
      return 0;
    x = Combination(x) / size;
    const double norm = std::sqrt(dot(x, problem.b * x));
    if (!std::isfinite(norm))
      throw RunError("An eigenvalue was sought of a matrix whose entries are not finite.");
    x = Combination(x) / norm;
    return size * norm;
  }

  Solver solver;
};

struct RitzPair {
  double value;
  std::vector<double> weights;
};

RitzPair rightmost(std::vector<double> diagonal, std::vector<double> beside) {
  const auto n = static_cast<int>(diagonal.size());
  std::vector<double> values(n), weights(n), work(5 * n);
  std::vector<int> index_work(5 * n), failed(n);
  const double unused = 0;
  int found = 0;
  int status = 0;
  dstevx_("V", "I", &n, diagonal.data(), beside.data(), &unused, &unused, &n, &n, &unused, &found,
          values.data(), weights.data(), &n, work.data(), index_work.data(), failed.data(), &status,
          1, 1);
  return {values[0], std::move(weights)};
}

RitzPair converge(Lanczos& lanczos) {
  // The error of the value is about the square of the residual, over the gap to the next one.
  const double tolerance = std::max(lanczos.problem.tolerance, 1e-7);
  constexpr std::size_t least_steps = 12, most_steps = 50000;
  for (std::size_t next_check = least_steps; lanczos.alphas.size() < most_steps;) {
    lanczos.step();
    if (!lanczos.is_exhausted && lanczos.alphas.size() < next_check)
      continue;
    next_check += 1 + next_check / 50;
    RitzPair pair = rightmost(lanczos.alphas, lanczos.betas);
    const double residual = std::abs(lanczos.betas.back() * pair.weights.back());
    if (lanczos.is_exhausted ||
        residual <= std::max(tolerance * std::abs(pair.value), 1e-9 * lanczos.extent))
      return pair;
  }
  throw RunError("The largest eigenvalue did not converge. Use a coarser mesh.");
}
} // namespace

double largest_eigenvalue(const SymmetricEigenproblem& problem, Vector* eigenvector) {
  Lanczos lanczos(problem);
  const RitzPair pair = lanczos.is_exhausted ? RitzPair{0, {}} : converge(lanczos);
  if (eigenvector != nullptr) {
    Vector sum(lanczos.current.layout());
    Lanczos again(problem);
    for (const double weight : pair.weights) {
      sum += weight * Combination(again.current);
      again.step();
    }
    const double norm = std::sqrt(dot(sum, problem.b * sum));
    *eigenvector = Combination(sum) / (norm > 0 ? norm : 1);
  }
  return pair.value;
}

} // namespace fracstep
