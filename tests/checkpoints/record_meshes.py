#!/usr/bin/python3
"""Record a checkpoint for every kind of mesh with a release: record_meshes.py PROGRAM FOLDER

Each sample holds half a run, and in answer.json the last statistics of that release's whole run.
"""

import csv
import itertools
import json
import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

Settings = dict[str, object]
Sample = tuple[str, Settings, str | None]

ENVIRONMENT = dict(re.findall(r"(\w+)=(.*)",
                              (Path(__file__).parent.parent / "environment.txt").read_text()))
HYPERCUBES: Settings = {"Mesh/Cell type": "hypercube"}
DISCONTINUOUS: Settings = {"Element/Family": "discontinuous"}
ADAPTED: Settings = {"Adaptivity/Levels": 2, "Adaptivity/Interval": 2,
                     "Adaptivity/Refine threshold": 0.03}
# Release 0.1.0 cannot carry some elements over a periodic boundary to a new mesh.
ADAPTED_ONCE: Settings = {**ADAPTED, "Adaptivity/Interval": 10}
GMSH_ORDER: dict[int, list[tuple[int, ...]]] = {
    2: [(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1), (1, 1)],
    3: [(0, 0, 0), (2, 0, 0), (2, 2, 0), (0, 2, 0), (0, 0, 2), (2, 0, 2), (2, 2, 2), (0, 2, 2)]}


def problem(dim: int) -> Settings:
    """Nothing in it is symmetric, so that values in a wrong cell or order show."""
    def first(items: list[str], between: str = ", ") -> str:
        return between.join(items[:dim])

    probes = [["0.2", "0.4", "0.45"], ["0.41", "0.18", "0.55"], ["0.12", "0.47", "0.38"]]
    return {
        "Dimension": dim, "Equation/Diffusion": 0.02,
        "Equation/Velocity": first(["0.5", "-0.3", "0.2"]),
        "Equation/Initial value": "exp(-" + first(
            ["40*(x - 0.2)^2", "25*(y - 0.3)^2", "15*(z - 0.35)^2"], " - ") + ")",
        "Boundary others/Type": "Robin", "Boundary others/Coefficient": 0.3,
        "Boundary others/Value": 0, "Scheme/Name": "crank-nicolson", "Time/Step": 0.02,
        "Solver/Tolerance": 1e-13, "Output/Probes": "; ".join(map(first, probes)),
        "Output/Frames": 0, "Output/Report": "false", "Output/Checkpoint interval": 3}


def unordered_mesh(dim: int, kind: str) -> str:
    """The unit box in three cells along each axis, shuffled and turned, in the format of Gmsh."""
    chance = random.Random(dim)
    lattice = list(itertools.product(range(7), repeat=dim))
    numbers = dict(zip(lattice, chance.sample(range(1, len(lattice) + 1), len(lattice))))
    bend = 0.15 if kind == "curved" else 0
    elements: list[tuple[int, int, list[tuple[int, ...]]]] = []
    for origin in itertools.product((0, 2, 4), repeat=dim):
        axes = chance.sample(range(dim), dim)
        mirrors = [chance.choice((0, 2)) for _ in range(dim)]
        nodes = [tuple(origin[a] + abs(mirrors[a] - node[axes[a]]) for a in range(dim))
                 for node in GMSH_ORDER[dim]]
        corners = nodes[:2**dim]
        if kind == "triangles":
            elements += [(2, 9, corners[:3]), (2, 9, [corners[0], corners[3], corners[2]])]
        else:
            elements.append((10, 9, nodes) if bend else (2 * dim - 1, 9, corners))
        for axis, end in itertools.product(range(dim), (0, 6)):
            face = [node for node in corners if node[axis] == end]
            if face and not bend:
                face[2:] = face[2:] if dim == 2 or is_ring(face) else face[:1:-1]
                elements.append((2 * dim - 3, 1 + 2 * axis + end // 6, face))
    chance.shuffle(elements)

    def place(node: tuple[int, ...]) -> str:
        x, y, z = (step / 6 for step in (*node, 0)[:3])
        return f"{x - bend * y * (1 - y)!r} {y - bend * x * (1 - x)!r} {z!r}"

    return "\n".join([
        "$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", str(len(lattice)),
        *(f"{numbers[node]} {place(node)}" for node in sorted(lattice, key=numbers.__getitem__)),
        "$EndNodes", "$Elements", str(len(elements)),
        *(f"{k} {shape} 2 {tag} {tag} " + " ".join(str(numbers[node]) for node in nodes)
          for k, (shape, tag, nodes) in enumerate(elements, 1)), "$EndElements", ""])


def is_ring(face: list[tuple[int, ...]]) -> bool:
    return sum(a != b for a, b in zip(face[1], face[2])) == 1


def periodic(dim: int, sides: str = "left right bottom top back front") -> Settings:
    names = sides.split()
    return {f"Boundary {names[2 * axis]}, {names[2 * axis + 1]}/Type": "Periodic"
            for axis in range(min(dim, 2))}


def generated_samples() -> Iterator[Sample]:
    elements: dict[str, Settings] = {
        "simplices": {"Mesh/Cell type": "simplex"}, "hypercubes": HYPERCUBES,
        "discontinuous": {**HYPERCUBES, **DISCONTINUOUS}}
    for dim, (name, element) in itertools.product((2, 3), elements.items()):
        for shape in ("box", "L-shape", "disc", "annulus"):
            cells = {"box": "6, 4" + ", 2" * (dim - 2), "L-shape": 4}.get(shape, 10 - 2 * dim)
            yield f"{shape.lower()}-{dim}d-{name}", {
                **problem(dim), **element, "Mesh/Shape": shape, "Mesh/Cells": cells,
                **({"Mesh/Inner radius": 0.2} if shape == "annulus" else {})}, None
        if dim == 2 or name != "simplices":
            box = {**problem(dim), **element, "Mesh/Cells": "6, 4" if dim == 2 else 3}
            levels = {"Adaptivity/Levels": 4 - dim}
            yield f"adapted-{dim}d-{name}", {**box, **ADAPTED, **levels}, None
            yield f"periodic-{dim}d-{name}", {**box, **ADAPTED_ONCE, **levels,
                                              **periodic(dim)}, None
    for name, element in elements.items():
        yield f"adapted-disc-{name}", {**problem(2), **element, **ADAPTED_ONCE,
                                       "Mesh/Shape": "disc", "Mesh/Cells": 8}, None
    for name in ("continuous", "discontinuous"):
        family = DISCONTINUOUS if name == "discontinuous" else {}
        line: Settings = {**problem(1), **family, "Mesh/Cells": 12, "Element/Degree": 3}
        yield f"line-{name}", line, None
        yield f"periodic-line-{name}", {**line, **ADAPTED_ONCE, **periodic(1),
                                        "Adaptivity/Refine threshold": 1e-4}, None
        yield f"degree-5-disc-{name}", {**problem(2), **HYPERCUBES, **family, "Mesh/Cells": 4,
                                        "Mesh/Shape": "disc", "Element/Degree": 5}, None
    yield "degree-3-ball", {**problem(3), **HYPERCUBES, "Mesh/Shape": "disc", "Mesh/Cells": 2,
                            "Element/Degree": 3}, None


def file_samples() -> Iterator[Sample]:
    for dim, family in itertools.product((2, 3), ("continuous", "discontinuous")):
        base: Settings = {**problem(dim), "Mesh/File": "mesh.msh", "Element/Family": family}
        mesh = unordered_mesh(dim, "straight")
        sides = periodic(dim, "1 2 3 4 5 6")
        yield f"file-{dim}d-{family}", {**base, **sides, "Element/Degree": 3,
                                        "Mesh/Refinements": 3 - dim}, mesh
        yield f"adapted-file-{dim}d-{family}", {**base, **sides, **ADAPTED_ONCE,
                                                "Adaptivity/Levels": 4 - dim}, mesh
    for kind in ("triangles", "curved"):
        yield f"file-{kind}", {**problem(2), "Mesh/File": "mesh.msh", "Mesh/Refinements": 1,
                               "Element/Degree": 2}, unordered_mesh(2, kind)


def record(program: Path, folder: Path, sample: Sample, ranks: int) -> None:
    _, given, mesh = sample
    settings: Settings = {**given, "Time/End": 0.12}
    folder.mkdir(parents=True)
    (folder / "problem.prm").write_text(
        "".join(f"set {key} = {value}\n" for key, value in settings.items()))
    if mesh:
        (folder / "mesh.msh").write_text(mesh)
    with tempfile.TemporaryDirectory() as scratch:
        for name, end in (("half", 0.06), ("whole", 0.12)):
            subprocess.run(["mpirun", "-np", str(ranks), str(program), "problem.prm", "--quiet",
                            "--output", f"{scratch}/{name}", "--set", f"Time/End={end}"],
                           cwd=folder, env={**os.environ, **ENVIRONMENT}, check=True)
        shutil.copy(f"{scratch}/half/statistics.csv", folder)
        shutil.copytree(f"{scratch}/half/checkpoint", folder / "checkpoint")
        with open(f"{scratch}/whole/statistics.csv", newline="") as rows:
            last = list(csv.DictReader(rows))[-1]
    answer = {name: float(text) for name, text in last.items() if text}
    (folder / "answer.json").write_text(json.dumps(answer, indent=1) + "\n")


if __name__ == "__main__":
    for index, kind in enumerate([*generated_samples(), *file_samples()]):
        if not (target := Path(sys.argv[2]) / kind[0]).exists():
            record(Path(sys.argv[1]).resolve(), target, kind, ranks=2 - index % 2)
