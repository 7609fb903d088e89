"""The case of a seed: its first draw for which the oracle finds a fit mesh."""

import hashlib
import os
import pickle
from dataclasses import dataclass
from pathlib import Path

from random_problems.drawing import Draw, Theme
from random_problems.oracle import Reference, find_reference
from random_problems.problem import Problem

MAX_DRAWS = 40
ORACLE_SOURCE = "".join(Path(__file__).with_name(name).read_text(encoding="utf-8")
                        for name in ("oracle.py", "problem.py", "terms.py"))


@dataclass
class Case:
    seed: int
    theme: Theme
    problem: Problem
    reference: Reference
    redraws: list[str]  # why each earlier draw was dropped


def _cached_reference(problem: Problem, cache: Path) -> Reference | str:
    file = cache / f"{hashlib.sha256((ORACLE_SOURCE + repr(problem)).encode()).hexdigest()}.pickle"
    if not file.exists():
        cache.mkdir(parents=True, exist_ok=True)
        partial = file.with_suffix(f".{os.getpid()}")  # another survey may be reading
        partial.write_bytes(pickle.dumps(find_reference(problem)))
        partial.replace(file)
    return pickle.loads(file.read_bytes())


def case_of(seed: int, cache: Path | None = None) -> Case:
    redraws: list[str] = []
    for attempt in range(MAX_DRAWS):
        problem = Draw(seed, attempt).problem()
        reference = _cached_reference(problem, cache) if cache else find_reference(problem)
        if isinstance(reference, Reference):
            return Case(seed, Theme.of(seed), problem, reference, redraws)
        redraws.append(reference)
    raise RuntimeError(f"No draw of seed {seed} has a fit mesh: {redraws}")
