#pragma once

namespace fracstep {

/// In 1D the two are one, and a mesh says hypercube.
enum class CellType { simplex, hypercube };

/// How the squares of a generated mesh are cut into triangles.
enum class Diagonal { rising, falling };

} // namespace fracstep
