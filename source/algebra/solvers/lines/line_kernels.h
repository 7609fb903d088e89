#pragma once

#include <cstddef>

/// The sweeps of a tridiagonal solve, with a line in each lane. A neighbour array may overlap x
/// from a distance of `panel_width` or more.
namespace fracstep::line_kernels {

inline constexpr std::size_t panel_width = 16;

/// x = a x + b previous, from the first entry to the last.
void eliminate(double* x, const double* a, const double* b, const double* previous, std::size_t n);

/// x += c next, from the last entry to the first.
void substitute(double* x, const double* c, const double* next, std::size_t n);

/// x += factor y.
void add_multiple(double* x, double factor, const double* y, std::size_t n);

/// to[column][row] = from[row][column].
void transpose(const double* from, std::size_t from_stride, double* to, std::size_t to_stride,
               std::size_t rows, std::size_t columns);

} // namespace fracstep::line_kernels
