"""Grids on the unit square, and fields on them, for tests that need every nodal value."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
QUIET = {"Output/Frames": 0, "Output/Statistics interval": 0, "Output/Report": False}


def nodes(nx: int, ny: int) -> Array:
    """Row after row, for nx x ny cells."""
    return np.array([(i / nx, j / ny) for j in range(ny + 1) for i in range(nx + 1)])


def squares(nx: int, ny: int) -> list[tuple[int, int, int, int]]:
    """Anticlockwise from the lower left."""
    return [(k, k + 1, k + nx + 2, k + nx + 1)
            for k in range((nx + 1) * ny) if k % (nx + 1) < nx]


def triangles(nx: int, ny: int, rising: bool = True) -> list[tuple[int, int, int]]:
    return [half for a, b, c, d in squares(nx, ny)
            for half in ([(a, b, c), (a, c, d)] if rising else [(a, b, d), (b, c, d)])]


def distorted(n: int, random: np.random.Generator) -> Array:
    """Nodes on a side stay on it."""
    points = nodes(n, n)
    shift = random.uniform(-0.24 / n, 0.24 / n, points.shape)
    return np.where((points > 0) & (points < 1), points + shift, points)


def write_mesh(file: Path, points: Array, cells: Sequence[Sequence[int]]) -> Path:
    """In the format of Gmsh 2.2."""
    file.write_text("\n".join([
        "$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", str(len(points)),
        *(f"{k} {x:.17g} {y:.17g} 0" for k, (x, y) in enumerate(points, 1)),
        "$EndNodes", "$Elements", str(len(cells)),
        *(f"{k} {len(cell) - 1} 2 1 1 {' '.join(str(node + 1) for node in cell)}"
          for k, cell in enumerate(cells, 1)),
        "$EndElements", ""]))
    return file


def write_field(file: Path, points: Array, values: Array) -> Path:
    """As a data file with the column `given`."""
    np.savetxt(file, np.column_stack([points, values]), delimiter=",", header="x,y,given",
               comments="")
    return file


def probes(points: Array) -> dict[str, str]:
    """The setting that makes a summary's `probes` hold the solution at these points."""
    return {"Output/Probes": ";".join(f"{x:.16g},{y:.16g}" for x, y in points)}
