"""The line solves against whole matrices, the energy statements, and what is refused."""

import re

import numpy as np
import pytest

import grids

SIDES = ["left", "right", "bottom", "top"]
SCHEMES = ["marchuk-kuzin", "laevsky-rudenko"]
PLANE_WAVE = "prm/laevsky/plane-wave.prm"
BASE = """
subsection Equation
  set Initial value = given
end
subsection Output
  set Frames = 0
  set Report = false
end
"""


class RandomProblem:
    """A problem on the unit square, with the manual's matrices assembled whole."""

    def __init__(self, seed, kinds, homogeneous=False):
        random = np.random.default_rng(seed)
        self.cells = [(9, 7), (6, 8), (17, 19)][seed % 3]
        self.h = 1 / np.array(self.cells)
        self.points = grids.nodes(*self.cells)
        self.rising = seed % 2 == 0
        self.kinds = kinds
        self.start = random.uniform(-1, 1, len(self.points))
        self.dt = 10 ** random.uniform(-2.5, 0.5)

        def formula(mean):
            slopes = random.uniform(0, 0 if homogeneous else 0.2, 3) * mean
            return "({:.3f} + {:.3f}*x + {:.3f}*y*x + {:.3f}*t/(1 + t))".format(mean, *slopes)

        self.tensor = formula(1), formula(0.4 if self.rising else -0.4), formula(1.1)
        self.sigma = [formula(2) if kind == "R" else "0" for kind in kinds]
        self.data = ["0" if homogeneous else formula(k - 1.5) for k in range(4)]
        self.wall = "0" if homogeneous else formula(1)
        self.mass = np.bincount(np.ravel(self.triangles())) * self.h.prod() / 6

    def triangles(self):
        return grids.triangles(*self.cells, self.rising)

    def settings(self, folder):
        l11, l12, l22 = self.tensor
        start = grids.write_field(folder / "u.csv", self.points, self.start)
        chosen = {"Mesh/Cells": "{}, {}".format(*self.cells), "Time/Step": self.dt,
                  "Equation/Diffusion": f"{l11}, {l12}; {l12}, {l22}", **grids.probes(self.points),
                  "Equation/Data files": start}
        for side, kind, sigma, data in zip(SIDES, self.kinds, self.sigma, self.data):
            chosen[f"Boundary {side}/Type"] = {"D": "Dirichlet", "N": "Neumann", "R": "Robin"}[kind]
            chosen[f"Boundary {side}/Value"] = self.wall if kind == "D" else data
            if kind == "R":
                chosen[f"Boundary {side}/Coefficient"] = sigma
        return chosen

    @staticmethod
    def value(formula, point, t):
        return eval(formula, {"x": point[0], "y": point[1], "t": t})

    def split(self, point, t):
        """|l12|, and the shares l_k / l_kk with l_k itself."""
        l11, l12, l22 = (self.value(entry, point, t) for entry in self.tensor)
        along = np.array([l11, l22]) - abs(l12) * self.h / self.h[::-1]
        return abs(l12), along / [l11, l22], along

    def side(self, index):
        """Its nodes, from the corner Q to the corner P."""
        nodes = np.flatnonzero(self.points[:, index // 2] == index % 2)
        return nodes if (index % 2 == 1) == self.rising else nodes[::-1]

    def corners(self, k, which, t):
        """The diagonal of Q_k (which = 0) or of P_k (which = -1), Dirichlet nodes too."""
        diagonal = np.zeros(len(self.points))
        for index in (2 * k, 2 * k + 1):
            node = self.side(index)[which]
            mixed, share, _ = self.split(self.points[node], t)
            diagonal[node] = mixed * share[k]
        return diagonal

    def operator(self, k, t, modified):
        matrix, load = np.zeros((len(self.points),) * 2), np.zeros(len(self.points))
        for cell in self.triangles():
            mixed, _, along = self.split(self.points[list(cell)].mean(axis=0), t)
            weights = [*(along * self.h[::-1] / self.h / 2), mixed / 2]
            for edge in zip(cell, np.roll(cell, 1)):
                if (self.points[edge[0]] != self.points[edge[1]]) @ np.array([1, 2]) == k + 1:
                    matrix[np.ix_(edge, edge)] += weights[k] * np.array([[1, -1], [-1, 1]])
        for index, kind in enumerate(self.kinds):
            if kind == "D" or k not in (index // 2, 2):
                continue
            nodes, half = self.side(index), self.h[1 - index // 2] / 2
            for edge in zip(nodes, nodes[1:]):
                for node in edge:
                    share = self.split(self.points[node], t)[1][index // 2]
                    weight = half * (1 - share if k == 2 else share)
                    sigma = self.value(self.sigma[index], self.points[node], t)
                    matrix[node, node] += weight * sigma
                    load[node] += weight * self.value(self.data[index], self.points[node], t)
                mixed, share, _ = self.split(self.points[list(edge)].mean(axis=0), t)
                nu = modified * (-1 if k == 2 else 1) * mixed * share[index // 2]
                matrix[np.ix_(edge, edge)] += nu / 2 * np.array([[-1, 1], [-1, 1]])
        return matrix, load

    def solve(self, matrix, right_side, t):
        for index in (index for index, kind in enumerate(self.kinds) if kind == "D"):
            for node in self.side(index):
                matrix[node] = np.arange(len(matrix)) == node
                right_side[node] = self.value(self.wall, self.points[node], t)
        return np.linalg.solve(matrix, right_side)

    def step(self, u, t, modified):
        levels = [u]
        for k in range(3):
            time = t + (k + 1) * self.dt / 3
            matrix, load = self.operator(k, time, modified)
            terms = [(self.mass / self.dt, levels[-1])]
            if modified:
                terms += ([(self.corners(k, 0, time), u)] if k < 2 else
                          [(self.corners(j, -1, time), levels[j + 1]) for j in (0, 1)])
            levels.append(self.solve(matrix + np.diag(sum(weight for weight, _ in terms)),
                                     load + sum(weight * old for weight, old in terms), time))
        return levels[-1]

    def symmetrised_step(self, u, t, modified):
        for k in (0, 1, 2, 1, 0):
            length = self.dt if k == 2 else self.dt / 2
            matrix, load = self.operator(k, t + length / 6, modified)
            t += length / 3
            mass = np.diag(self.mass / length)
            u = self.solve(mass + matrix / 2, (mass - matrix / 2) @ u + load, t)
        return u


@pytest.mark.parametrize("seed, kinds, symmetrise", [
    (0, "RRNR", False), (1, "NRRN", False), (2, "DRND", False), (3, "RDDN", False),
    (4, "DDDD", False), (5, "NRDD", True), (6, "DDRN", True)])
def test_line_solves_agree_with_solves_of_the_whole_matrix(run, seed, kinds, symmetrise):
    problem = RandomProblem(seed, kinds)
    runs = run(BASE, {**problem.settings(run.folder), "Time/Steps": 2,
                      "Scheme/Symmetrise": symmetrise,
                      "Study/Scheme/Name": " | ".join(SCHEMES)}).summary["runs"]
    step = problem.symmetrised_step if symmetrise else problem.step
    for modified in (False, True):
        expected = step(step(problem.start, 0, modified), problem.dt, modified)
        assert runs[modified]["probes"] == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("seed, kinds", [(7, "NNNN"), (8, "NNNN"), (9, "RNRR"), (10, "NDRN")])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_energy_never_rises_and_an_insulated_box_conserves(run, scheme, seed, kinds):
    problem = RandomProblem(seed, kinds, homogeneous=True)
    rows = run(BASE, {**problem.settings(run.folder), "Scheme/Name": scheme,
                      "Time/Steps": 8}).statistics
    levels = np.array([[row[f"probe_{k + 1}"] for k in range(len(problem.points))] for row in rows])
    corners = problem.corners(0, 0, 0) + problem.corners(1, 0, 0)
    weights = problem.mass + (scheme == "laevsky-rudenko") * problem.dt * corners
    assert (np.diff(levels ** 2 @ weights) <= 1e-15).all()
    if kinds == "NNNN":
        assert levels @ weights == pytest.approx(levels[0] @ weights, abs=1e-12)


@pytest.mark.parametrize("symmetrise", [False, True])
def test_fluxes_source_and_storage_balance(run, symmetrise):
    problem = RandomProblem(11, "DRND")
    rows = run(BASE, {**problem.settings(run.folder), "Scheme/Name": "marchuk-kuzin",
                      "Scheme/Symmetrise": symmetrise, "Time/Steps": 3, "Equation/Source": "6*x",
                      "Equation/Capacity": "1 + x*y"}).statistics
    for old, new in zip(rows, rows[1:]):
        outflow = sum(new[f"flux_{side}"] for side in SIDES)
        stored = (new["integral"] - old["integral"]) / new["dt"]
        assert stored + outflow == pytest.approx(3, abs=1e-9)


def test_regions_give_the_answer_of_the_unsplit_scheme(run):
    runs = run(PLANE_WAVE, {
        **grids.QUIET, "Mesh/Cells": 8, "Time/Step": 0.0005, "Output/Probes": "0.75, 0.125",
        "Region clay/Where": "x > 0.5", "Region clay/Diffusion": "0.1, 0.04; 0.04, 0.2",
        "Region clay/Capacity": 3, "Element/Mass": "lumped",
        "Equation/Initial method": "interpolate",
        "Study/Scheme/Name": "weighted | marchuk-kuzin | laevsky-rudenko"}).summary["runs"]
    for one in runs[1:]:
        assert one["probes"] == pytest.approx(runs[0]["probes"], rel=2e-3)


def test_threads_do_not_change_the_answer(run):
    settings = {**grids.QUIET, "Mesh/Cells": 160, "Time/End": 0.05}
    one, three = (run(PLANE_WAVE, settings, environment={"DEAL_II_NUM_THREADS": count}).summary
                  for count in "13")
    assert three["errors"] == pytest.approx(one["errors"], rel=1e-10)


def test_an_inadmissible_grid_is_refused_with_one_that_will_do(run):
    settings = {**grids.QUIET, "Mesh/Cells": 16, "Equation/Diffusion": "1, 1.2; 1.2, 2"}
    message = run(PLANE_WAVE, settings, status=2).stderr
    assert "between 0.6 and 0.833333" in message
    cells = re.search(r"Cells = (\d+, \d+)", message)[1]
    assert run(PLANE_WAVE, {**settings, "Mesh/Cells": cells}).summary["max"] < 1


@pytest.mark.parametrize("settings, reason", [
    ({"Equation/Diffusion": "1, y/2; y/2, 1"}, "one sign"),
    ({"Equation/Diffusion": "if(x < 0.5, 1, 9), 2; 2, if(x < 0.5, 9, 1)"}, "no admissible grid"),
    ({"Mesh/Diagonal": "falling"}, "Diagonal = rising"),
    ({"Equation/Velocity": "1, 0"}, "no velocity"),
    ({"Equation/Reaction": 1}, "no reaction"), ({"Element/Mass": "consistent"}, "lumped"),
    ({"Element/Degree": 2, "Element/Mass": "consistent"}, "degree 1"),
    ({"Adaptivity/Levels": 1}, "uniform grid"),
    ({"Scheme/Symmetrise": True, "Boundary left, bottom, top/Type": "Neumann"}, "Symmetrise")])
def test_refusals_give_the_reason_and_another_scheme(run, settings, reason):
    message = run(PLANE_WAVE, {"Mesh/Cells": 4, **settings}, status=2).stderr
    assert reason in message and "weighted" in message


def test_several_ranks_are_refused_once(run):
    assert run(PLANE_WAVE, ranks=2, status=2).stderr.count("one rank") == 1
