"""The oracle against exact solutions."""

import numpy as np
import pytest
from scipy.special import erfc, lambertw

from random_problems.oracle import find_reference, solve
from random_problems.problem import Boundary, Field, Problem, Process, Species
from random_problems.terms import Amount, Pulse, Ripple, Saturation, Table, Vacancy, Wave

X = np.array([0.1, 0.3, 0.5, 0.8])
T = np.array([[0.2], [0.5], [1]])


def problem(*species, **others):
    return Problem(1, 1, 1, species, tuple(X), tuple(T.flat), **others)


def test_tide_on_a_ring_has_order_2():
    ring = problem(Species("u", (2,), (0.02,), (Field((1,), Ripple(2, 1)),)), periodic=True,
                   speed=1.5, tide=Wave(0.2, 0.8, 0),
                   processes=(Process((0.6,), (Amount(0),), ((0, -1),)),))
    path = 0.75 * (0.2 * T + 0.4 / np.pi * (1 - np.cos(2.5 * np.pi * T)))
    exact = np.exp(-0.3 * T) * (2 + np.exp(-0.04 * np.pi**2 * T) * np.cos(2 * np.pi * (X - path)))
    coarse, fine = (np.abs(solve(ring, n).histories[:, 0, :-1] - exact).max() for n in (50, 100))
    assert fine < 1e-3
    assert coarse / fine == pytest.approx(4, rel=0.05)


def test_front_of_ogata_and_banks_is_within_the_measured_mesh_error():
    b, d = 0.4, 0.004
    reference = find_reference(problem(
        Species("u", (1,), (d,), ends=(Boundary("Dirichlet", 1), Boundary("Neumann"))), speed=b))
    spread = np.sqrt(4 * d * T)
    exact = (erfc((X - b * T) / spread) + np.exp(b * X / d) * erfc((X + b * T) / spread)) / 2
    assert np.abs(reference.histories[:, 0, :-1] - exact).max() < reference.mesh_error / 4 < 1e-3


def test_steady_flux_through_two_layers_and_a_robin_end():
    flux, b, d, transfer = 300, 100, (200, 50), 400
    ends = Boundary("Total flux", flux), Boundary("Robin", 800, coefficient=transfer)
    layers = problem(Species("u", (1, 3), d, ends=ends), interfaces=(0.4,), speed=b)
    outlet = (flux + 800) / (b + transfer)
    resistance = np.maximum(0.4 - X, 0) / d[0] + np.minimum(1 - X, 0.6) / d[1]
    exact = flux / b + (outlet - flux / b) * np.exp(-b * resistance)
    assert solve(layers, 200).histories[-1, 0, :-1] == pytest.approx(exact, rel=1e-5)


def test_short_pulses_deliver_their_amount_to_a_fast_exchange():
    spill = Table("q", (0, 0.3, 0.30001, 0.30002, 1), (0, 0, 1, 0, 0))
    ends = Boundary("Neumann", 1e5, Pulse(0.1, 0.10001)), Boundary("Neumann", 2e5, spill)
    exchange = problem(Species("a", (2,), (1,), ends=ends), Species("b", (5,), (0,)), processes=(
        Process((3e6,), (Amount(0),), ((0, -1), (1, 1))),
        Process((1e6,), (Amount(1),), ((0, 1), (1, -1)))))
    assert solve(exchange, 50).histories[:, :, -1] == pytest.approx(
        np.outer([1, 3, 3], [2 / 17, 15 / 17]), rel=1e-4)


def test_nonlinear_kinetics():
    batch = problem(*(Species(name, (1,), (0,), (Field((0.5,)),)) for name in "abc"), processes=(
        Process((1e6,), (Amount(0), Amount(0)), ((0, -1),)),
        Process((0.6,), (Saturation(1, 0.1),), ((1, -1),)),
        Process((4,), (Amount(2), Vacancy(2, 3)), ((2, 1),))))
    exact = np.hstack([1 / (2 + 1e6 * T), 0.1 * lambertw(5 * np.exp(5 - 6 * T)).real,
                       3 / (1 + 5 * np.exp(-4 * T))])
    assert solve(batch, 50).histories[:, :, 0] == pytest.approx(exact, rel=1e-3)
