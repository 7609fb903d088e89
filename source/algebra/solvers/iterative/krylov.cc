#include "algebra/solvers/iterative/krylov.h"

#include "algebra/chunks.h"
#include "algebra/storage.h"

#include <cmath>
#include <utility>

namespace fracstep {
namespace {
using End = InnerResult::End;

/// Weighted with the diagonal, in which a symmetric matrix stays self-adjoint.
struct InnerProducts {
  double yy, ya, aa, yc, ac;

  /// The squared norm of a - factor * y. Cancellation limits what it can tell.
  double after_step(double factor) const {
    return std::max(aa - 2 * factor * ya + factor * factor * yy, 1e-6 * aa);
  }
};

/// y = matrix * x
InnerProducts multiply(const InnerTask& task, float* x, float* y, const float* a, const float* c) {
  if (task.multiply) {
    const auto [yy, ya, aa, yc, ac] = task.multiply(x, y, a, c);
    return {yy, ya, aa, yc, ac};
  }
  const JacobiMatrix& matrix = task.matrix;
  matrix.layout->shared().columns.spread(x);
  const Kernels& kernel = kernels();
  const auto [yy, ya, aa, yc, ac] = task.region.sum_runs([&](SliceRange range) {
    return kernel.multiply_jacobi(range, matrix.view, matrix.free, x, y, a, c);
  });
  return {yy, ya, aa, yc, ac};
}

/// Sums of vectors that are computed in one pass, in the order given.
class Updates {
public:
  Updates& set(float* target, std::initializer_list<std::pair<double, const float*>> terms) {
    Update& update = updates.at(count++);
    update.target = target;
    for (const auto& [factor, values] : terms)
      if (values != nullptr)
        update.terms.at(update.count++) = {static_cast<float>(factor), values};
    return *this;
  }

  void run(const SliceSet& region) const {
    const Kernels& kernel = kernels();
    region.for_runs([&](SliceRange range) {
      // Short stretches keep all the vectors in the nearest cache, and streaming together.
      constexpr std::size_t stretch = 32 * slice_rows;
      for (std::size_t done = 0; done < range.n_rows(); done += stretch)
        for (const Update& update : std::span(updates).first(count))
          kernel.combine_single(std::span(update.terms).first(update.count), update.target,
                                range.first_row() + done, std::min(stretch, range.n_rows() - done));
    });
  }

private:
  struct Update {
    float* target = nullptr;
    std::array<Scaled<float>, 3> terms = {};
    std::size_t count = 0;
  };
  std::array<Update, 4> updates;
  std::size_t count = 0;
};

/// Judges the squared norms of the residuals, one after another.
class Progress {
public:
  explicit Progress(const InnerTask& inner_task) : task(inner_task) {}

  std::optional<End> after_product(double before, double after) {
    if (count++ == 0)
      initial = least = before;
    if (after < least) {
      least = after;
      count_at_least = count;
    }
    latest = after;
    const bool may_go_on = task.may_go_on();
    if (!(after < 1e8 * initial) || count > 2 * count_at_least + 200)
      return End::failed;
    if (after <= task.reduction * task.reduction * initial)
      return End::converged;
    return may_go_on ? std::nullopt : std::optional(End::interrupted);
  }

  InnerResult result(End end, Buffer<float> solution) const {
    return {end, latest < initial ? std::move(solution) : Buffer<float>()};
  }

private:
  const InnerTask& task;
  std::size_t count = 0, count_at_least = 0;
  double initial = 0, least = 0, latest = 0;
};
} // namespace

InnerResult conjugate_gradients(const InnerTask& task, Buffer<float> right_side) {
  const Layout& layout = *task.matrix.layout;
  Buffer<float> solution = column_buffer<float>(layout);
  const Buffer<float> direction = column_buffer<float>(layout);
  const Buffer<float> product = column_buffer<float>(layout);
  float* const r = right_side.data();
  float* const q = product.data();
  float* p = r;
  const float* x = nullptr;
  for (Progress progress(task);; p = direction.data(), x = solution.data()) {
    const InnerProducts sums = multiply(task, p, q, r, p);
    if (!(sums.yc > 0))
      return {End::failed, {}};
    const double alpha = sums.aa / sums.yc;
    const double next = sums.after_step(alpha);
    Updates updates;
    updates.set(solution.data(), {{1, x}, {alpha, p}});
    if (const auto end = progress.after_product(sums.aa, next)) {
      updates.run(task.region);
      return progress.result(*end, std::move(solution));
    }
    if (p == r)
      task.region.clear_rim(direction.data());
    updates.set(direction.data(), {{1, r}, {-alpha, q}, {next / sums.aa, p}})
        .set(r, {{1, r}, {-alpha, q}})
        .run(task.region);
  }
}

InnerResult conjugate_residuals(const InnerTask& task, Buffer<float> right_side) {
  constexpr unsigned products_to_halve = 20;
  std::array<Buffer<float>, 4> buffers;
  for (Buffer<float>& buffer : buffers)
    buffer = column_buffer<float>(*task.matrix.layout);
  auto& [solution, direction, image, product] = buffers;
  float* const r = right_side.data();
  float* const w = product.data();
  const float *x = nullptr, *p = nullptr, *q = nullptr;
  double qq = 0, checked = HUGE_VAL;
  Progress progress(task);
  for (unsigned count = 0;; ++count, x = solution.data(), p = direction.data(), q = image.data()) {
    const InnerProducts sums = multiply(task, r, w, r, count == 0 ? r : q);
    const double beta = count == 0 ? 0 : -sums.yc / qq;
    qq = sums.yy + beta * sums.yc;
    const double alpha = (sums.ya + beta * sums.ac) / qq;
    if (!(qq > 0) ||
        (count % products_to_halve == 0 && !(4 * sums.aa < std::exchange(checked, sums.aa))))
      return progress.result(End::failed, std::move(solution));
    Updates updates;
    updates.set(direction.data(), {{1, r}, {beta, p}})
        .set(solution.data(), {{1, x}, {alpha, direction.data()}});
    if (const auto end = progress.after_product(
            sums.aa, std::max(sums.aa - alpha * alpha * qq, 1e-6 * sums.aa))) {
      updates.run(task.region);
      return progress.result(*end, std::move(solution));
    }
    updates.set(image.data(), {{1, w}, {beta, q}})
        .set(r, {{1, r}, {-alpha, image.data()}})
        .run(task.region);
  }
}

InnerResult stabilised_biconjugate_gradients(const InnerTask& task, Buffer<float> right_side,
                                             Preconditioner* preconditioner) {
  const Layout& layout = *task.matrix.layout;
  std::array<Buffer<float>, 7> buffers;
  for (Buffer<float>& buffer : std::span(buffers).first(preconditioner != nullptr ? 7 : 5))
    buffer = column_buffer<float>(layout);
  auto& [solution, direction, residual, v_buffer, t_buffer, p_buffer, s_buffer] = buffers;
  const auto precondition = [&](float* from, const Buffer<float>& to) {
    if (preconditioner == nullptr)
      return from;
    preconditioner->apply(from, to.data());
    return to.data();
  };

  const float* const shadow = right_side.data();
  const float* r = shadow;
  const float* x = nullptr;
  float* p = right_side.data();
  float* const s = residual.data();
  float* const v = v_buffer.data();
  float* const t = t_buffer.data();
  for (Progress progress(task);; p = direction.data(), r = s, x = solution.data()) {
    float* const p_step = precondition(p, p_buffer);
    const InnerProducts first = multiply(task, p_step, v, r, shadow);
    const double alpha = first.ac / first.yc;
    if (const auto end = progress.after_product(first.aa, first.after_step(alpha))) {
      Updates().set(solution.data(), {{1, x}, {alpha, p_step}}).run(task.region);
      return progress.result(*end, std::move(solution));
    }
    if (r == shadow)
      task.region.clear_rim(s);
    Updates().set(s, {{1, r}, {-alpha, v}}).run(task.region);

    float* const s_step = precondition(s, s_buffer);
    const InnerProducts second = multiply(task, s_step, t, s, shadow);
    const double omega = second.yy > 0 ? second.ya / second.yy : 0;
    Updates updates;
    updates.set(solution.data(), {{1, x}, {alpha, p_step}, {omega, s_step}});
    if (const auto end = progress.after_product(second.aa, second.after_step(omega))) {
      updates.run(task.region);
      return progress.result(*end, std::move(solution));
    }
    const double beta = (second.ac - omega * second.yc) / first.ac * alpha / omega;
    if (r == shadow)
      task.region.clear_rim(direction.data());
    updates.set(s, {{1, s}, {-omega, t}})
        .set(direction.data(), {{1, s}, {beta, p}, {-beta * omega, v}})
        .run(task.region);
  }
}

} // namespace fracstep
