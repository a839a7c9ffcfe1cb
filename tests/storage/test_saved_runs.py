import contextlib
import io
import json
import os
import pickle
import random
import subprocess
import sys
import time
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eda_samplers import TAMEDA, Categorical, load
from eda_samplers.algorithms import ALGORITHMS
from helpers import BOX, MIXED, ROOT, mixed, plain, run, sphere


@pytest.fixture
def path(tmp_path):
    run(TAMEDA(BOX, seed=0), sphere, 20).save(tmp_path / "run.eda")
    return tmp_path / "run.eda"


def rewrite(path, member, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (members | {member: change(members[member])}).items():
            archive.writestr(name, content)


def with_entries(**entries):
    return lambda text: json.dumps(json.loads(text) | entries)


def test_format_version_1_opens_whole_and_carries_on():
    optimizer = load(ROOT / "tests/data/run-format-1.eda")
    expected = json.loads((ROOT / "tests/data/run-format-1.json").read_text())
    assert optimizer.history.x == expected["x"]
    np.testing.assert_array_equal(optimizer.history.values, np.array(expected["values"], dtype=float))
    assert optimizer.history.constraints.shape == (len(expected["x"]), 1)
    assert (optimizer.pending, optimizer.best_x, optimizer.options["dof"]) == (
        expected["pending"],
        expected["best"],
        np.inf,
    )
    assert run(optimizer, mixed, 1000, 1e-6).best_value <= 1e-6


@pytest.mark.parametrize("file", ["run-format-2.eda", "optimizer-2.pkl"])
def test_format_version_2_opens_whole_and_carries_on(file):
    path = ROOT / "tests/data" / file
    optimizer = load(path) if path.suffix == ".eda" else pickle.loads(path.read_bytes())
    expected = json.loads((ROOT / "tests/data/run-format-2.json").read_text())
    assert (optimizer.history.x, optimizer.pending) == (expected["x"], expected["pending"])
    np.testing.assert_array_equal(optimizer.history.values, np.array(expected["values"], dtype=float))
    assert optimizer.front.ids.tolist() == expected["front"]
    assert all(point["a"] + point["b"] <= 1.2 + 1e-9 and point["c"] is not None for point in optimizer.ask(20))


@pytest.mark.parametrize("history", [True, False])
def test_another_versions_cache_is_rebuilt_from_the_durable_part(name, path, history):
    saved = run(ALGORITHMS[name](MIXED, seed=0, maximize=True, history=history), lambda x: -mixed(x), 400)
    saved.ask(3)
    saved.save(path)
    rewrite(path, "cache/state.json", with_entries(code="later", state="unreadable"))
    loaded = load(path)
    for attribute in ("best_x", "best_value", "n_evaluations", "pending", "options"):
        assert getattr(loaded, attribute) == getattr(saved, attribute)
    assert not history or loaded.history.x == saved.history.x
    loaded.tell(loaded.pending + loaded.ask(2), np.full(5, -9))
    assert (loaded.pending, loaded.n_evaluations) == ([], saved.n_evaluations + 5)


def test_truncated_foreign_and_newer_files_say_so(path):
    whole = path.read_bytes()
    for content, message in [
        (whole[:-9], "truncated"),
        (whole[:99], "truncated"),
        (b"", "truncated"),
        (b"a,b", "not an"),
    ]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match=message):
            load(path)
    path.write_bytes(whole)
    rewrite(path, "run.json", with_entries(version=99))
    with pytest.raises(ValueError, match="version 99, which is newer"):
        load(path)
    np.savez(path.with_suffix(".npz"), x=[1])
    with pytest.raises(ValueError, match="not an eda-samplers run"):
        load(path.with_suffix(".npz"))


def facts_of(optimizer):
    return optimizer.history.to_frame().to_csv(), plain(optimizer.pending), str(optimizer.best_x), optimizer.options


@pytest.fixture(scope="module", params=["version 1", "current"])
def whole(request, tmp_path_factory):
    """A file, its bytes and facts, and the places of the zip's own records, which no checksum covers."""
    path = tmp_path_factory.mktemp("flips") / "run"
    path.write_bytes((ROOT / "tests/data/run-format-1.eda").read_bytes())
    if request.param == "current":
        load(path).save(path)
    with zipfile.ZipFile(path) as archive:
        headers = [entry.header_offset + offset for entry in archive.infolist() for offset in range(60)]
        return (
            path,
            path.read_bytes(),
            facts_of(load(path)),
            headers + list(range(archive.start_dir, path.stat().st_size)),
        )


@pytest.mark.slow
@settings(max_examples=400)
@given(data=st.data(), bit=st.integers(0, 7))
def test_a_flipped_bit_is_refused_or_harmless(whole, data, bit):
    path, content, facts, headers = whole
    place = data.draw(st.sampled_from(headers) | st.sampled_from(headers[-600:]) | st.integers(0, len(content) - 1))
    path.write_bytes(content[:place] + bytes([content[place] ^ 1 << bit]) + content[place + 1 :])
    with contextlib.suppress(ValueError):
        assert facts_of(load(path)) == facts


def test_a_declared_size_is_checked_first(path):
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("padding", bytes(10**5))
        archive.getinfo("history.npy").file_size = 10**6
    with pytest.raises(ValueError, match="shorter than it declares"):
        load(path)


def test_a_save_keeps_mode_and_group_and_clears_stale_drafts(path):
    group = 12345 if os.geteuid() == 0 else os.getgroups()[-1]
    os.chown(path, -1, group)
    path.chmod(0o660)
    drafts = [path.with_name(f".run.eda.{digit * 8}.tmp") for digit in "01"]
    for draft in drafts:
        draft.touch()
    os.utime(drafts[0], (0, 0))
    load(path).save(path)
    assert (path.stat().st_gid, path.stat().st_mode & 0o777) == (group, 0o660)
    assert [draft.exists() for draft in drafts] == [False, True]
    path.chmod(0o444)
    with pytest.raises(PermissionError, match="read-only"):
        load(path).save(path)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_loading_runs_no_code(path, tmp_path):
    whole, pickled = path.read_bytes(), io.BytesIO()
    np.save(pickled, np.array([Trap(tmp_path / "sprung")]))
    for member, change in [
        ("history.npy", lambda _: pickled.getvalue()),
        ("cache/state.json", with_entries(state={"object": ["subprocess.Popen", {}]})),
    ]:
        path.write_bytes(whole)
        rewrite(path, member, change)
        with pytest.raises(ValueError, match="damaged"):
            load(path)
    assert not (tmp_path / "sprung").exists()


def test_a_choice_that_is_not_data_is_refused_and_the_old_file_stays(path):
    with pytest.raises(TypeError, match="cannot save model"):
        TAMEDA({"model": Categorical([object(), 1])}).save(path)
    assert load(path).n_evaluations == 20


GROW = """
import resource, sys, numpy as np, eda_samplers
optimizer = eda_samplers.load(sys.argv[1])
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]),) * 2)
print(flush=True)
while True:
    optimizer.tell(optimizer.ask(1000), np.arange(1000))
    optimizer.save(sys.argv[1])
"""


def test_a_write_that_fails_midway_leaves_the_old_file(path):
    finished = subprocess.run([sys.executable, "-c", GROW, path, "40000"], capture_output=True, text=True, timeout=60)
    assert "File too large" in finished.stderr
    assert load(path).n_evaluations == 20
    assert [each.name for each in path.parent.iterdir()] == ["run.eda"]


@pytest.mark.slow
def test_processes_killed_at_random_moments_leave_a_whole_file(path):
    run(ALGORITHMS["UMDA"](BOX, seed=0), sphere, 100_000, batch=50_000).save(path)
    rng, counts = random.Random(0), [100_000]
    for _ in range(8):
        with subprocess.Popen([sys.executable, "-c", GROW, path, "-1"], stdout=subprocess.PIPE) as process:
            process.stdout.readline()
            time.sleep(rng.uniform(0.01, 0.3))
            process.kill()
        counts.append(len(load(path).history))
    assert counts == sorted(counts)
    assert all(count % 1000 == 0 for count in counts)
