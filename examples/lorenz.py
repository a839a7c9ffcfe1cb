"""Recover the Lorenz system's parameters from a noisy trajectory, with their errors and profile intervals."""

import sys
from pathlib import Path

import numpy as np
from matplotlib import pyplot
from scipy.integrate import odeint

from eda_samplers import fit_model
from eda_samplers.plots import plot_convergence, plot_fit, plot_residuals

TIMES = np.linspace(0, 3, 1000)
TRUTH = {"sigma": 3.0, "rho": 26.5, "beta": 1.0}


def trajectory(parameters):
    def slope(state, time):
        x, y, z = state.tolist()
        return parameters["sigma"] * (y - x), x * (parameters["rho"] - z) - y, x * y - parameters["beta"] * z

    return odeint(slope, (0.0, 1.0, 0.0), TIMES, rtol=1e-11, atol=1e-11)


observed = trajectory(TRUTH) + np.random.default_rng(1).normal(0, 0.5, (len(TIMES), 3))
bounds = {"sigma": (0, 20), "rho": (0, 50), "beta": (0, 5)}
fit = fit_model(trajectory, observed, bounds, xdata=TIMES, profiles=True, budget=200, seed=0, progress=True)

print(fit, end="\n\n")
for (name, value), stderr in zip(fit.x.items(), fit.stderr, strict=True):
    print(f"{name} = {value:.5f} +- {stderr:.2g} (true {TRUTH[name]})")

figure, axes = pyplot.subplots(1, 3, figsize=(15, 4), layout="constrained")
plot_fit(fit, axes[0]).set(xlabel="time", ylabel="x, y and z")
plot_residuals(fit, axes[1]).set(xlabel="time")
plot_convergence(fit.optimizer, ax=axes[2]).set(ylabel="sum of squared errors")
path = Path(sys.argv[1] if len(sys.argv) > 1 else "output/lorenz.png")
path.parent.mkdir(parents=True, exist_ok=True)
figure.savefig(path, dpi=90)
print(f"wrote {path}")
