"""The command line only parses and prints, and nothing below it does either."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import eda_samplers
from eda_samplers import TAMEDA

PACKAGE = Path(eda_samplers.__file__).parent
SOURCES = sorted(path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py"))
COMMAND_LINE = [path for path in SOURCES if path.parts[0] == "cli"]
BELOW = [path for path in SOURCES if path.parts[0] not in ("cli", "adapters")]

# The command line may import all of these packages, and of the others only the names that describe a request.
OPEN_TO_COMMANDS = ("cli", "study", "report", "simulators", "common", "__version__")
REQUESTS = (
    "sheets.files.Sheet",
    "sheets.options",
    "sheets.output",
    "sheets.typed.TypedResult",
    "record.settings.ALGORITHM_NAMES",
    "space.parameters",
    "space.rules",
)


def nodes_of(path):
    return list(ast.walk(ast.parse((PACKAGE / path).read_text("utf-8"))))


def imported_names(path):
    """Yield the full name of everything that a module imports."""
    for node in nodes_of(path):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parts = ["eda_samplers", *path.parts][: -node.level] if node.level else []
            if node.module:
                parts.append(node.module)
            yield from (".".join([*parts, alias.name]) for alias in node.names)


def is_within(name, prefixes):
    return any(name == prefix or name.startswith(f"{prefix}.") for prefix in prefixes)


def test_the_command_line_does_no_work_of_its_own():
    assert len(COMMAND_LINE) > 10
    workers = ("subprocess", "multiprocessing", "concurrent", "csv", "openpyxl", "os.system", "os.popen")
    allowed = [f"eda_samplers.{name}" for name in (*OPEN_TO_COMMANDS, *REQUESTS)]
    faults = []
    for path in COMMAND_LINE:
        for name in imported_names(path):
            if is_within(name, workers) or (name.startswith("eda_samplers") and not is_within(name, allowed)):
                faults.append(f"{path} imports {name}")
        for node in nodes_of(path):
            if isinstance(node, ast.Attribute) and (
                node.attr in ("internals", "driver", "record") or ast.unparse(node) in workers
            ):
                faults.append(f"{path} uses {ast.unparse(node)}")
    assert not faults


def test_nothing_below_the_command_line_sees_flags_or_prints():
    assert len(BELOW) > 100
    terminal = ("argparse", "print", "sys.stdout", "sys.stderr")
    faults = []
    for path in BELOW:
        used = [ast.unparse(node) for node in nodes_of(path) if isinstance(node, ast.Name | ast.Attribute)]
        faults += [f"{path} uses {name}" for name in [*imported_names(path), *used] if is_within(name, terminal)]
    assert not faults


@pytest.mark.parametrize("words", [["--version"], ["export", "run.eda"]])
def test_quick_commands_start_without_scipy(tmp_path, words):
    optimizer = TAMEDA({"x": (0, 1)})
    optimizer.tell({"x": 0.5}, 2)
    optimizer.save(tmp_path / "run.eda")
    command = [sys.executable, "-X", "importtime", "-m", "eda_samplers", *words]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "eda_samplers.cli.main" in done.stderr
    assert " scipy" not in done.stderr
