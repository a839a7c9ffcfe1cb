"""Run many independent jobs on all cores, with a progress bar and an optional cache."""

import argparse
import hashlib
import json
import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits
from tqdm import tqdm

CACHE = Path(os.environ.get("EDA_SAMPLERS_CACHE", Path(__file__).resolve().parents[2] / ".cache"))


def command_line(description: str | None) -> argparse.ArgumentParser:
    """The flags that every benchmark and reproduction takes."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a run of a few seconds that only shows that it works")
    parser.add_argument("--workers", type=int, default=os.cpu_count(), help="processes (default: all cores)")
    parser.add_argument("--output", type=Path, default=Path("output"), help="folder for tables and plots")
    parser.add_argument("--resume", action="store_true", help="reuse this library's finished runs from .cache/ too")
    return parser


def run_all(function: Callable[..., Any], jobs: Sequence[tuple], workers: int, reuse: bool = False) -> dict[tuple, Any]:
    """Map each job to `function(*job)`. Results are JSON, and are cached so that `reuse` can skip finished jobs."""
    paths = {job: _cache_path(function, job) for job in jobs}
    results = {job: json.loads(path.read_text()) for job, path in paths.items() if reuse and path.exists()}
    missing = [job for job in paths if job not in results]
    if missing:
        with ProcessPoolExecutor(workers) as pool:
            futures = {pool.submit(_run_one, function, job, paths[job]): job for job in missing}
            for future in tqdm(as_completed(futures), total=len(futures), desc=function.__name__, leave=False):
                results[futures[future]] = future.result()
    return {job: results[job] for job in jobs}


def _cache_path(function: Callable[..., Any], job: tuple) -> Path:
    return CACHE / function.__name__ / f"{job[0]}-{hashlib.sha1(repr(job).encode()).hexdigest()[:16]}.json"


def _run_one(function: Callable[..., Any], job: tuple, path: Path) -> Any:
    with threadpool_limits(1):
        text = json.dumps(function(*job), default=lambda value: value.tolist())
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}")
    partial.write_text(text)
    partial.replace(path)
    return json.loads(text)


def report(output: Path, name: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a Markdown table and keep it as `output/name.md`."""
    lines = [header, ["---"] * len(header), *rows]
    text = "".join("| " + " | ".join(map(_cell, line)) + " |\n" for line in lines)
    output.mkdir(parents=True, exist_ok=True)
    (output / f"{name}.md").write_text(text, encoding="utf-8")
    print(f"\n{name}\n\n{text}")


def _cell(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
