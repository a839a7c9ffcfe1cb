"""What the paper reproductions share."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import eda_samplers

from .runner import command_line


def reproduction_flags(description: str | None) -> Any:
    parser = command_line(description)
    parser.add_argument("--runs", type=int, help="runs for each costly row (default: as many as in the paper)")
    return parser.parse_args()


def paper_optimizer(name: str, bounds: Any, seed: int, **options: Any) -> Any:
    return getattr(eda_samplers, name)(bounds, seed=seed, preset="paper", history=False, **options)


def generations(optimizer: Any, f: Callable[[np.ndarray], np.ndarray], budget: float = np.inf) -> Iterator[int]:
    """Run a generation at a time and yield its number. Ends early if the model has shrunk to a point."""
    width, generation = 0.0, 0
    while optimizer.n_evaluations < budget:
        points = optimizer.ask(int(min(optimizer.remaining_in_generation, budget - optimizer.n_evaluations)))
        optimizer.tell(points, f(points))
        generation += 1
        yield generation
        if len(points) >= 100:
            spread = np.ptp(points[:100], axis=0).max()
            width = max(width, spread)
            if spread < 1e-12 * width:
                return


def mean_and_deviation(values: Sequence[float]) -> str:
    return f"{np.mean(values):.4g} ± {np.std(values):.2g}"


def verdict(ours: float, paper: float, optimum: float = 0.0, resolution: float = 0.0) -> str:
    """Matching: the distances from the optimum are within a factor of two, or differ by less than `resolution`."""
    if paper < optimum - resolution:
        return "unexplained"
    our_gap, paper_gap = abs(ours - optimum), abs(paper - optimum)
    if abs(our_gap - paper_gap) <= resolution or paper_gap / 2 <= our_gap <= 2 * paper_gap:
        return "matching"
    return "unexplained, better" if our_gap < paper_gap else "unexplained, worse"


def verdict_of_runs(values: Sequence[float], paper: float, optimum: float = 0.0, resolution: float = 0.0) -> str:
    """A mean that does not match is sampling noise if one in its 99% bootstrap interval does."""
    outcome = verdict(float(np.mean(values)), paper, optimum, resolution)
    means = np.random.default_rng(0).choice(values, (2000, len(values))).mean(1)
    low, high = np.quantile(means, [0.005, 0.995])
    is_noise = verdict(float(np.clip(paper, low, high)), paper, optimum, resolution) == "matching"
    return "sampling noise" if outcome != "matching" and is_noise else outcome


def marked(text: str, outcome: str) -> str:
    """A cell of a table, in which matching is the rule."""
    return text if outcome == "matching" else f"{text} ({outcome})"


def save_figure(figure: Any, output: Path, name: str) -> None:
    output.mkdir(parents=True, exist_ok=True)
    figure.savefig(output / f"{name}.png", dpi=80)
    print(f"wrote {output / name}.png")
