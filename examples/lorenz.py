"""Recover the Lorenz system's parameters and their error bars from a noisy trajectory, by ask and tell."""

import sys
from pathlib import Path

import numpy as np
from matplotlib import pyplot
from scipy.integrate import odeint
from tqdm import trange

from eda_samplers import TAMEDA, ErrorBars
from eda_samplers.plots import plot_convergence

TIMES = np.linspace(0, 3, 1000)


def trajectory(sigma, rho, beta):
    def slope(state, time):
        x, y, z = state.tolist()
        return sigma * (y - x), x * (rho - z) - y, x * y - beta * z

    return odeint(slope, (0.0, 1.0, 0.0), TIMES, rtol=1e-11, atol=1e-11)


TRUTH = {"sigma": 3.0, "rho": 26.5, "beta": 1.0}
observed = trajectory(**TRUTH) + np.random.default_rng(1).normal(0, 0.5, (len(TIMES), 3))

optimizer = TAMEDA({"sigma": (0, 20), "rho": (0, 50), "beta": (0, 5)}, seed=0)
for _ in (progress := trange(200, unit="solve")):
    point = optimizer.ask()
    optimizer.tell(point, residuals=trajectory(**point) - observed)
    progress.set_postfix_str(f"error {optimizer.best_value:.4g}", refresh=False)

bars = ErrorBars(optimizer)
while not bars.done:
    points = bars.ask()
    bars.tell(points, residuals=[trajectory(**point) - observed for point in points])

print(f"error {optimizer.best_value:.4g} after {optimizer.n_evaluations} solves")
for (name, value), stderr in zip(optimizer.best_x.items(), bars.stderr, strict=True):
    print(f"{name} = {value:.5f} +- {stderr:.2g} (true {TRUTH[name]})")

figure, (left, right) = pyplot.subplots(1, 2, figsize=(11, 4), layout="constrained")
left.plot(TIMES[::20], observed[::20], "k.")
left.plot(TIMES, trajectory(**optimizer.best_x), label=["x", "y", "z"])
left.set(xlabel="time", ylabel="state", title="observed (dots) and fitted (lines)")
left.legend()
plot_convergence(optimizer, ax=right).set(ylabel="sum of squared errors")
path = Path(sys.argv[1] if len(sys.argv) > 1 else "output/lorenz.png")
path.parent.mkdir(parents=True, exist_ok=True)
figure.savefig(path, dpi=90)
print(f"wrote {path}")
