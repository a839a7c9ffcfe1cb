"""Every example, benchmark and code block in the docs, run as a user would."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from eda_samplers import load
from eda_samplers.fitting.summary import current_summary
from helpers import ROOT

EXAMPLES = ROOT / "examples"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def output_of(*command, cwd):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "EDA_SAMPLERS_CACHE": str(cwd / "cache")}
    finished = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=900)
    assert finished.returncode == 0, finished.stderr[-3000:]
    return finished.stdout


def assert_the_truth_is_within_the_error_bars(printed, count):
    found = re.findall(r"= (\S+) \+- (\S+) \(true (\S+)\)", printed)
    assert len(found) == count
    for value, stderr, truth in (map(float, row) for row in found):
        assert abs(value - truth) < 3 * stderr < 0.2 * truth


@pytest.mark.slow
def test_the_noisy_lorenz_fit_finds_the_truth(tmp_path):
    assert_the_truth_is_within_the_error_bars(output_of(sys.executable, EXAMPLES / "lorenz.py", cwd=tmp_path), 3)


@pytest.mark.slow
def test_the_spring_has_a_wide_front(tmp_path):
    printed = output_of(sys.executable, EXAMPLES / "trade_offs.py", cwd=tmp_path)
    front = sorted((float(mass), int(stress)) for mass, stress in re.findall(r"(\S+) g +(\d+) MPa", printed))
    assert len(front) >= 15
    assert front[0][1] > 3 * front[-1][1]


@pytest.mark.slow
@pytest.mark.parametrize("script", ["lorenz_nevergrad", "transistor_minimize", "transistor_optuna"])
def test_the_fits_are_solved(script, tmp_path):
    printed = output_of(sys.executable, EXAMPLES / f"{script}.py", cwd=tmp_path)
    assert float(re.search(r"error (\S+)", printed)[1]) <= 1e-10


@pytest.mark.slow
@pytest.mark.parametrize(
    "script", sorted([*EXAMPLES.glob("benchmarks/*.py"), *EXAMPLES.glob("papers/*.py")]), ids=lambda path: path.stem
)
def test_quick_modes_write_their_tables(script, tmp_path):
    output_of(sys.executable, script, "--quick", cwd=tmp_path)
    tables = [table.read_text("utf-8").splitlines() for table in (tmp_path / "output").glob("*.md")]
    assert tables
    assert all(len(lines) > 2 and len({line.count(" | ") for line in lines}) == 1 for lines in tables)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```" in page.read_text("utf-8")], ids=lambda page: page.name
)
def test_code_blocks(page, tmp_path):
    """A page's Python blocks run as one script, and so do its shell blocks.

    A TOML block is `space.toml`, and a CSV block the file that it names. A text block is output: each of its lines must
    be printed, up to the first figure.
    """
    blocks = re.findall(r"^```(\w*) ?(\S*)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    code = {"python": "", "sh": "", "toml": "", "text": ""}
    for language, name, text in blocks:
        if language == "csv":
            code["sh"] += f"cat > {name} <<'END'\n{text}END\n"
        elif not text.startswith("python3 -m venv"):  # .ci/run runs the README's two set-up lines
            code[language] += text
    if "ngspice" in code["sh"] and not shutil.which("ngspice"):
        pytest.skip("ngspice is not installed")
    (tmp_path / "examples").symlink_to(EXAMPLES)
    (tmp_path / "space.toml").write_text(code["toml"], "utf-8")
    (tmp_path / "page.py").write_text(code["python"], "utf-8")
    printed = output_of(sys.executable, "page.py", cwd=tmp_path)
    printed += output_of("bash", "-euo", "pipefail", "-c", code["sh"], cwd=tmp_path)
    assert [line for line in code["text"].splitlines() if re.split(r"\d|: |= ", line)[0] not in printed] == []
    if "transistor.cir" in code["sh"]:
        fit = current_summary(load(tmp_path / "transistor.eda").internals.record)
        assert (abs(fit.row - [6.7e-15, 416, 1.02, 74, 0.067, 12]) < 3 * fit.stderr).all()
        assert (fit.stderr < 0.05 * fit.row).all()
    if "amplifier" in code["sh"]:
        best = load(tmp_path / "amplifier.eda")
        assert (best.best_violation, best.best_value) == (0, pytest.approx(25, rel=0.05))
        assert "<h2>Recommendation" in (tmp_path / "amplifier.html").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


def test_importing_the_package_imports_no_extra_and_a_missing_one_is_named(tmp_path):
    script = """
import sys, eda_samplers
from eda_samplers import *
print({"optuna", "nevergrad", "sklearn", "matplotlib", "pandas", "tqdm"} & sys.modules.keys())
sys.modules["optuna"] = None
try:
    eda_samplers.TAMEDASampler
except ImportError as error:
    print(error)
"""
    loaded, message = output_of(sys.executable, "-c", script, cwd=tmp_path).splitlines()
    assert loaded == "set()"
    assert "eda-samplers[optuna]" in message
