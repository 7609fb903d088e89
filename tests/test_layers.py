"""Each folder of the source uses only those above it."""

import re
from pathlib import Path

SOURCE = Path(__file__).resolve().parent.parent / "source"
LAYERS = ["base", "formulas", "input", "problem", "mesh", "algebra", "space", "kinetics", "output",
          "application", "schemes", "flow", "studies", "program"]


def test_every_folder_is_a_layer():
    assert {path.name for path in SOURCE.iterdir() if path.is_dir()} == {*LAYERS, "packaging"}


def test_no_folder_includes_from_a_later_one():
    upward = [f"{file.relative_to(SOURCE)} includes {folder}/"
              for place, layer in enumerate(LAYERS)
              for file in (SOURCE / layer).rglob("*") if file.suffix in (".cc", ".h")
              for folder in re.findall(r'^#include "(\w+)/', file.read_text(), re.MULTILINE)
              if folder in LAYERS[place + 1:]]
    assert upward == []
