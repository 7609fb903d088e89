"""A parameter file gives the same result however it was saved."""

import re

import pytest

CLEAN = """# Température, in °C
subsection Definitions
  set k = 1e-2
end
subsection Mesh
  set Lower corner = -1, 0
  set Cells = 4
  set Cell type = quadrilateral
end
subsection Equation
  set Diffusion = k
  set Velocity = -0.5; 1
  set Initial value = x - y
end
subsection Boundary left, top
  set Type = Total flux
  set Value = -2
end
subsection Time
  set Steps = 3
end
"""


def shouted(text):
    """All but the formulas in capitals."""
    return re.sub(r"\b[A-Za-z]{2,}\b", lambda word: word[0].upper(), text)


FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 big-endian, unmarked": CLEAN.encode("utf-16-be"),
    "Latin-1": CLEAN.encode("latin-1"),
    "CRLF, no last line end": CLEAN.strip().replace("\n", "\r\n").encode(),
    "tabs": CLEAN.replace(" ", "\t").encode(),
    "no-break spaces": CLEAN.replace(" ", "\u00a0").encode(),
    "no-break spaces in Latin-1": CLEAN.replace(" ", "\u00a0").encode("latin-1"),
    "capitals": shouted(CLEAN).encode(),
    "small letters": CLEAN.lower().encode(),
    "typographic minus": CLEAN.replace("-", "\u2212").encode(),
    "Fortran exponent": CLEAN.replace("1e-2", "1d-2").encode(),
    "vectors in parentheses": CLEAN.replace("-0.5; 1", "(-0.5, 1)").encode(),
    "continued line": CLEAN.replace("; 1", "; \\\n  1").encode(),
}


@pytest.fixture(scope="module")
def clean(module_run):
    return module_run(CLEAN)


@pytest.mark.parametrize("name", FORMS)
def test_a_saved_form_gives_the_clean_result(run, tmp_path, clean, name):
    (tmp_path / "saved.prm").write_bytes(FORMS[name])
    result = run(tmp_path / "saved.prm")
    assert result.statistics == clean.statistics
    assert result.stderr.count("\n") == clean.stderr.count("\n")


@pytest.mark.parametrize("old, new, cause", [
    ("1e-2", "0,01", "decimal"),
    ("-0.5; 1", "-0,5; 1", "decimal"),
    ("-1, 0", "-1,5, 0", "decimal"),
    ("Steps = 3", "End = 1,5", "decimal"),
    ("Steps = 3", "Steps = 3\n  set steps = 4", "twice"),
])
def test_what_is_ambiguous_is_refused(run, old, new, cause):
    assert cause in run(CLEAN.replace(old, new), status=2).stderr


def test_an_empty_file_draws_a_warning(run):
    assert "holds no setting" in run("", flags=["--check"]).stderr


def test_the_effective_parameters_repeat_a_run_with_includes_and_data(run, tmp_path):
    folder = tmp_path / "my problem, #1"
    (folder / "parts").mkdir(parents=True)
    (folder / "parts/heat.csv").write_text("t,q\n0,1\n1,3\n")
    (folder / "parts/base.prm").write_text(CLEAN + "set Equation/Data files = heat.csv\n")
    (folder / "main.prm").write_text("include parts/base.prm\nset Equation/Source = q\n")
    first = run(folder / "main.prm", {"Definitions/k": "1/3"})
    second = run(first.directory / "parameters.prm")
    assert second.statistics == first.statistics
    assert (second.directory / "parameters.prm").read_text() == (
        first.directory / "parameters.prm").read_text()
