#pragma once

#include "algebra/matrices/global_rows.h"
#include "algebra/solvers/iterative/krylov.h"

namespace fracstep {

struct CoarseLevel {
  GlobalRows prolongation; ///< to the level above; its columns are the unknowns of `matrix`
  GlobalRows matrix;
};

/// Whether this build has Trilinos' ML.
bool has_multigrid();

/// The levels below a matrix, by ML's smoothed aggregation. Collective.
std::vector<CoarseLevel> coarse_levels(const GlobalRows& rows);

/// ML's own cycle with incomplete factorisations as smoothers: slow, but it bears strong
/// advection. The rows have their diagonal first. Collective.
std::unique_ptr<Preconditioner> make_advective_multigrid(const GlobalRows& rows,
                                                         const RowMask* free);

} // namespace fracstep
