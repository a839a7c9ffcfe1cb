"""What simulators print, and what is read from it."""

import io
import tracemalloc

import numpy as np
import pytest

from eda_samplers.simulators import results
from eda_samplers.simulators.results import Unclear, read_residuals, read_results


def read(text, names="result", encoding="utf-8"):
    return read_results(io.BytesIO(text.encode(encoding)), names.split(","), False).numbers


@pytest.mark.parametrize(
    ("text", "names", "expected"),
    [
        ("power=2 gain=30", "gain,power", [30, 2]),
        ("GAIN    =  1.25e+01 at= 1.0e+03\nelapsed = 0.003\n", "gain", [12.5]),
        ("gain: 3 dB\r\ngain: -4 dB\r\ndone", "gain", [-4]),
        ("gain=30,power=2.", "gain,power", [30, 2]),
        ("gain = 1\ndc  gain = 2\nloop_gain = 3", "gain,dc gain", [1, 2]),
        ('{\n "Gain": 1.5,\n "power": 2\n}', "gain,power", [1.5, 2]),
        ('{"inner": {"gain": 9}, "gain": null, "more": {"gain": 8}}', "gain", [np.nan]),
        ("v(out) = 1.5D+01", "v(out)", [15]),
        ("error = 0.25", "error", [0.25]),
        ("\x1b[32mgain\x1b[0m = \u22122", "gain", [-2]),
        ("step 1\n0.25\n\n", "result", [0.25]),
        ("After 100 steps the loss is 0.25", "result", [0.25]),
        ("step=10 loss=0.25", "result", [0.25]),
        ("0.25 V", "result", [0.25]),
        ("rms error: 0.25", "result", [0.25]),
        ("7, 30, 2", "gain,power", [30, 2]),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_results(text, names, expected, encoding):
    np.testing.assert_array_equal(read(text, names, encoding), expected)


@pytest.mark.parametrize(
    ("text", "names", "cause"),
    [
        ("After 100 steps the loss is 0.25.", "result", "not wholly a number"),
        ("loss 0.25 after 100 steps", "result", "leaves open"),
        ("step 3 gave 1.2k", "result", "not wholly a number"),
        ("12 *****", "result", "not wholly a number"),
        ("Error: no convergence in line 12", "result", "error message"),
        ("ZeroDivisionError: 3", "result", "error message"),
        ("1,234.5", "result", "thousands mark"),
        ("", "result", "does not have 1 number"),
        ("gain = 1,234.5", "gain", "plain number"),
        ("gain = 5\ngain = failed", "gain", "plain number"),
        ("gain = 10meg", "gain", "plain number"),
        ("gain = 5\nFatal: timestep too small", "gain", "error message"),
        ("elapsed = 0.003", "gain", "names something else"),
        ("gain = 5\n1 2", "gain,power", "no 'power = NUMBER'"),
    ],
)
def test_doubtful_output_fails_with_the_cause(text, names, cause):
    with pytest.raises(Unclear, match=cause):
        read(text, names)


@pytest.mark.parametrize(
    "text",
    [
        "step 9\n1 -2.5 3e0",
        "residuals:\n1\n-2.5\n3\n",
        "step 9\n1\r\n-2.5\r\n3\r\n",
        "r1 = 1\nr2 = -2.5\nr3 = 3",
        "[ 1.  -2.5\n  3. ]",
        '{"residuals": [1, -2.5, 3], "steps": 7}',
        "Residuals = 1, -2.5, 3\nelapsed 4",
    ],
)
def test_residuals(text):
    assert read_residuals(io.BytesIO(text.encode())).numbers == [1, -2.5, 3]


@pytest.mark.parametrize(
    "text", ["1 2k 3", "1\n****\n3", "0 1\n1 2\n2 3", "[1 2 ... 8 9]", "1\n2\nError in line 12", "done"]
)
def test_doubtful_residuals(text):
    with pytest.raises(Unclear):
        read_residuals(io.BytesIO(text.encode()))


@pytest.mark.parametrize("offset", [*range(-1012, -997, 2), *range(-12, 3, 2)])
def test_a_name_at_the_edge_of_a_block(offset, monkeypatch):
    monkeypatch.setattr(results, "BLOCK_BYTES", 3000)
    assert read(" " * (3000 + offset) + "gain = 123456 again = 7" + " " * 5000 + "done", "gain") == [123456]


def test_a_huge_output_is_read_in_bounded_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(results, "TAIL_BYTES", 100_000)
    (tmp_path / "log").write_bytes(b"gain = 3\n" + b"x" * 30_000_000)
    tracemalloc.start()
    with open(tmp_path / "log", "rb") as file:
        assert read_results(file, ["gain"], False).numbers == [3]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000_000
