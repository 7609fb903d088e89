// With T the lines and B the links, (T + B) x = r has the solution x = y - T^-1 B x, where T y = r.
// Taken at the ends of the lines, that is a small block-tridiagonal system; the rest of x follows
// from the response of each line to a unit load at its ends.

#include "algebra/solvers/lines/line_kernels.h"
#include "algebra/solvers/lines/tridiagonal_lines.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <stdexcept>

namespace fracstep {
namespace {

/// Values at the two ends of a line, and a matrix on them.
using Pair = std::array<double, 2>;
using Block = std::array<Pair, 2>;

Pair operator*(const Block& a, const Pair& x) {
  return {a[0][0] * x[0] + a[0][1] * x[1], a[1][0] * x[0] + a[1][1] * x[1]};
}
Pair operator-(const Pair& a, const Pair& b) {
  return {a[0] - b[0], a[1] - b[1]};
}
Block operator-(const Block& a, const Block& b) {
  return {a[0] - b[0], a[1] - b[1]};
}
Block operator*(const Block& a, const Block& b) {
  const Block columns = {{{b[0][0], b[1][0]}, {b[0][1], b[1][1]}}};
  return {columns * a[0], columns * a[1]};
}
Block inverse(const Block& a) {
  const double determinant = a[0][0] * a[1][1] - a[0][1] * a[1][0];
  return {{{a[1][1] / determinant, -a[0][1] / determinant},
           {-a[1][0] / determinant, a[0][0] / determinant}}};
}

/// T^-1 applied to a unit load at one end of each line. It decays from there, and what falls below
/// round-off is left out.
class Response {
public:
  Response(const NumberedLines& grid_lines, const std::vector<double>& values, unsigned end)
      : lines(grid_lines) {
    std::vector<double> negligible(lines.count());
    for (std::size_t line = 0; line < lines.count(); ++line)
      negligible[line] = 1e-17 * std::abs(values[lines.end(line, end)]);
    for (std::size_t j = 0; j < lines.ny; ++j) {
      const double* const row = &values[j * lines.nx];
      const auto counts = [&](std::size_t i) {
        return std::abs(row[i]) > negligible[lines.through(i, j)];
      };
      std::size_t from = 0, to = lines.nx;
      while (from < to && !counts(from))
        ++from;
      while (from < to && !counts(to - 1))
        --to;
      first_column.push_back(from);
      rows.push_back({row + from, row + to});
    }
  }

  void add(const std::vector<double>& load_by_line, std::span<double> values) const {
#pragma omp parallel for if (lines.is_worth_threads()) schedule(static, 16)
    for (std::size_t j = 0; j < lines.ny; ++j) {
      const std::size_t n = rows[j].size();
      const double* const response = rows[j].data();
      double* const x = values.data() + j * lines.nx + first_column[j];
      const double* const load = load_by_line.data() + lines.through(first_column[j], j);
      if (lines.step_y == 0)
        line_kernels::add_multiple(x, *load, response, n);
      else
        line_kernels::substitute(x, response, load, n);
    }
  }

private:
  NumberedLines lines;
  RepeatingRows rows;
  std::vector<std::size_t> first_column;
};

class LinkedEnds {
public:
  LinkedEnds(const TridiagonalLines& tridiagonal, const std::vector<LineSolver::Link>& links)
      : lines(tridiagonal.lines), by_line(lines.count()) {
    for (std::size_t line = 0; line < lines.count(); ++line)
      by_line[line].nodes = {lines.end(line, 0), lines.end(line, 1)};
    for (const LineSolver::Link& link : links) {
      const auto [line, end] = locate(link.row);
      const auto [other_line, other_end] = locate(link.column);
      by_line[line].links.at(other_line + 1 - line)[end][other_end] += link.value;
      by_line[line].is_loaded[end] = true;
    }
    factor({find_response(tridiagonal, 0), find_response(tridiagonal, 1)});
  }

  void correct(std::span<double> values) const {
    // One line of zeros pads each side.
    std::vector<Pair> ends(by_line.size() + 2);
    for (std::size_t k = 0; k < by_line.size(); ++k) {
      const Line& line = by_line[k];
      const Pair y = {values[line.nodes[0]], values[line.nodes[1]]};
      ends[k + 1] = line.inverse_pivot * y - line.lower * ends[k];
    }
    for (std::size_t k = by_line.size(); k-- > 0;)
      ends[k + 1] = ends[k + 1] - by_line[k].upper * ends[k + 2];

    std::vector<double> load(by_line.size());
    for (unsigned end = 0; end < 2; ++end)
      if (const auto& response = responses[end]) {
        for (std::size_t k = 0; k < by_line.size(); ++k) {
          const auto& links = by_line[k].links;
          load[k] = -(links[0] * ends[k])[end] - (links[1] * ends[k + 1])[end] -
                    (links[2] * ends[k + 2])[end];
        }
        response->add(load, values);
      }
  }

private:
  std::pair<std::size_t, unsigned> locate(std::size_t node) const {
    const std::size_t line = lines.through(node % lines.nx, node / lines.nx);
    for (unsigned end = 0; end < 2; ++end)
      if (by_line.at(line).nodes[end] == node)
        return {line, end};
    throw std::invalid_argument("a link must join the ends of lines");
  }

  /// Returns the response at both ends of each line.
  std::vector<Pair> find_response(const TridiagonalLines& tridiagonal, unsigned end) {
    std::vector<Pair> at_ends(by_line.size());
    if (std::ranges::none_of(by_line, [&](const Line& line) { return line.is_loaded[end]; }))
      return at_ends;
    std::vector<double> values(lines.nx * lines.ny);
    for (const Line& line : by_line)
      values[line.nodes[end]] = line.is_loaded[end] ? 1 : 0;
    tridiagonal.solve(values);
    responses[end].emplace(lines, values, end);
    for (std::size_t k = 0; k < by_line.size(); ++k)
      at_ends[k] = {values[by_line[k].nodes[0]], values[by_line[k].nodes[1]]};
    return at_ends;
  }

  /// Eliminates in I + T^-1 B, line after line.
  void factor(const std::array<std::vector<Pair>, 2>& at_ends) {
    constexpr Block minus_identity = {{{-1, 0}, {0, -1}}};
    Block previous_upper = {};
    for (std::size_t k = 0; k < by_line.size(); ++k) {
      Line& line = by_line[k];
      const Block response = {
          {{at_ends[0][k][0], at_ends[1][k][0]}, {at_ends[0][k][1], at_ends[1][k][1]}}};
      line.inverse_pivot =
          inverse(response * (line.links[1] - line.links[0] * previous_upper) - minus_identity);
      line.lower = line.inverse_pivot * response * line.links[0];
      line.upper = previous_upper = line.inverse_pivot * response * line.links[2];
    }
  }

  struct Line {
    std::array<std::size_t, 2> nodes;
    std::array<bool, 2> is_loaded;
    std::array<Block, 3> links; ///< to the line before, to this one, and to the next
    Block lower, inverse_pivot, upper;
  };

  NumberedLines lines;
  std::vector<Line> by_line;
  std::array<std::optional<Response>, 2> responses;
};

} // namespace

struct LineSolver::Factors {
  TridiagonalLines tridiagonal;
  std::optional<LinkedEnds> ends;
};

LineSolver::LineSolver(const GridLines& lines, const std::function<void(std::size_t, Row&)>& fill,
                       const std::vector<Link>& links) {
  auto made = std::make_shared<Factors>(Factors{{lines, fill}, {}});
  if (!links.empty())
    made->ends.emplace(made->tridiagonal, links);
  factors = std::move(made);
}

void LineSolver::solve(std::span<double> values) const {
  factors->tridiagonal.solve(values);
  if (const auto& ends = factors->ends)
    ends->correct(values);
}

} // namespace fracstep
