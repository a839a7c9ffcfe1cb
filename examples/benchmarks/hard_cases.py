"""Evaluations needed for optima on constraints from an infeasible start, and for shifted 100-D multimodal functions."""

import sys
from pathlib import Path

import numpy as np
from scipy.optimize import NonlinearConstraint

from eda_samplers import minimize

sys.path.insert(0, str(Path(__file__).parent.parent))
from support import functions
from support.runner import command_line, report, run_all

WEIGHTS = np.arange(1, 11)
# name: objective, constraints that must be <= 0, bounds, an infeasible start, the minimum (in closed form)
CONSTRAINED = {
    "plane in a ball, 5-D": (np.sum, lambda x: (x - 1) @ (x - 1) - 4, [(-5, 5)] * 5, [-4] * 5, 5 - 2 * np.sqrt(5)),
    "ellipsoid on a plane, 10-D": (
        lambda x: WEIGHTS @ (x + 1) ** 2,
        lambda x: -x.sum(),
        [(-5, 5)] * 10,
        [-3] * 10,
        100 / np.sum(1 / WEIGHTS),
    ),
    "three active constraints, 6-D": (lambda x: (x - 1) @ (x - 1), lambda x: 3 - x[:3], [(-5, 5)] * 6, [0] * 6, 12),
    "thin crescent, 2-D": (
        lambda x: (x[0] - 10) ** 3 + (x[1] - 20) ** 3,
        lambda x: [100 - (x[0] - 5) ** 2 - (x[1] - 5) ** 2, (x[0] - 6) ** 2 + (x[1] - 5) ** 2 - 82.81],
        [(13, 100), (0, 100)],
        [60, 60],
        4.095**3 + (-15 - np.sqrt(100 - 9.095**2)) ** 3,
    ),
}
MULTIMODAL = {"Rastrigin": (functions.rastrigin, 5.12, 2), "Schwefel": (functions.schwefel, 500, 20)}


def hard_run(name, preset, budget, seed):
    """The evaluations to reach the target, or None."""
    if name in CONSTRAINED:
        fun, excess, bounds, start, minimum = CONSTRAINED[name]
        more = {"constraints": NonlinearConstraint(excess, -np.inf, 0), "x0": start, "target": minimum + 1e-6}
    else:
        function, half, most = MULTIMODAL[name]
        shift, bounds = np.random.default_rng(seed).uniform(-most, most, 100), [(-half, half)] * 100
        more = {"target": 1e-4, "vectorized": True, "batch_size": 50 if preset == "paper" else 1, "history": False}

        def fun(x):
            return function(x.T - shift)

    result = minimize(fun, bounds, budget=budget, seed=seed, preset=preset, **more)
    return result.nfev if result.reason == "target" else None


def main():
    flags = command_line(__doc__).parse_args()
    cases = [(name, "default", 5000, 11) for name in CONSTRAINED]
    cases += [(name, *setting, 3) for name in MULTIMODAL for setting in (("default", 200_000), ("paper", 5_000_000))]
    rows = []
    for name, preset, budget, count in cases:
        jobs = [(name, preset, 30, 0)] if flags.quick else [(name, preset, budget, seed) for seed in range(count)]
        needed = [each or np.inf for each in run_all(hard_run, jobs, flags.workers, flags.resume).values()]
        rows.append([name, preset, f"{np.isfinite(needed).sum()} of {len(needed)}", f"{np.median(needed):,.0f}"])
    report(flags.output, "hard-cases", ["problem", "preset", "solved", "median evaluations"], rows)


if __name__ == "__main__":
    main()
