#pragma once

#include <fracstep/algebra/solver.h>
#include <fracstep/algebra/sparse_rows.h>

/// Access to single entries, for algorithms such as flux limiters. All of it is collective.
namespace fracstep {

/// This rank's rows. Each has the diagonal first and then its ascending columns, with zeros where
/// only `like` has a place. A column below the number of rows is that owned unknown.
SparseRows owned_rows(const Operator& a, const Operator& like = {});

/// The operator with these rows, which have the places of owned_rows(like).
Operator from_owned_rows(const SparseRows& rows, const Operator& like);

/// The values of a vector, to be indexed by the columns of owned_rows. Valid until it changes.
std::span<const double> at_columns(const Vector& x);

/// For each entry (i, j) of owned rows, the value at (j, i), whichever rank has it.
std::vector<double> transposed_values(const Layout& layout, const SparseRows& rows);

/// The owned unknowns that are fixed.
std::span<const std::uint32_t> fixed_rows(const FixedValues& fixed);

/// Fixes these owned unknowns, which ascend, at zero.
FixedValues fixed_at_zero(std::vector<std::uint32_t> rows);

} // namespace fracstep
