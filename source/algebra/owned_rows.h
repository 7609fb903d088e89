#pragma once

#include "algebra/layout.h"

#include <fracstep/algebra/operator.h>

/// Access to single entries, for algorithms such as flux limiters. All of it is collective.
namespace fracstep {

/// This rank's rows of a sum of sparse, diagonal and scattered matrices. Each row has the diagonal
/// first and then its ascending columns, with zeros where the pattern has a place: so operators
/// that hold a sparse matrix all give the same places. A column below n_owned() is that unknown.
SparseRows owned_rows(const Operator& a);

/// The values of a vector, to be indexed by the columns of owned_rows. Valid until it changes.
std::span<const double> at_columns(const Vector& x);

/// For each entry (i, j) of owned rows, the value at (j, i), whichever rank has it.
std::vector<double> transposed_values(const Layout& layout, const SparseRows& rows);

} // namespace fracstep
