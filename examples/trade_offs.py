"""Design a coil spring that is both light and lightly stressed, and plot the best trade-offs."""

import sys
from pathlib import Path

import numpy as np
from matplotlib import pyplot

from eda_samplers import TAMEDA, Float, Int, Linear
from eda_samplers.plots import plot_front, plot_hypervolume

SPACE = {"wire": Float(1, 6), "diameter": Float(10, 60), "coils": Int(3, 30)}  # lengths in mm
RULES = [Linear({"diameter": 1, "wire": -4}, low=0)]  # a tighter coil cannot be wound
LOAD, SHEAR_MODULUS, DENSITY = 100, 79_300, 7.85e-3  # N, N/mm^2 and g/mm^3, for steel
LEAST_TRAVEL = 20
USEFUL = {"mass": 200, "stress": 900}  # at most, in g and MPa


def simulate(wire, diameter, coils):
    index = diameter / wire
    wahl_factor = (4 * index - 1) / (4 * index - 4) + 0.615 / index
    mass = DENSITY * np.pi**2 * wire**2 * diameter * (coils + 2) / 4
    stress = wahl_factor * 8 * LOAD * diameter / (np.pi * wire**3)
    travel = 8 * LOAD * diameter**3 * coils / (SHEAR_MODULUS * wire**4)
    return mass, stress, travel


optimizer = TAMEDA(SPACE, rules=RULES, objectives={"mass": "min", "stress": "min"}, thresholds=USEFUL, seed=0)
for _ in range(100):
    point = optimizer.ask()
    mass, stress, travel = simulate(**point)
    optimizer.tell(point, {"mass": mass, "stress": stress}, constraints=[LEAST_TRAVEL - travel])

for point, (mass, stress) in zip(optimizer.front.x, optimizer.front.values, strict=True):
    print(
        f"{mass:5.1f} g {stress:5.0f} MPa:", "wire {wire:.2f}, diameter {diameter:.1f}, {coils} coils".format(**point)
    )

figure, (left, right) = pyplot.subplots(1, 2, figsize=(11, 4), layout="constrained")
plot_front(optimizer, ax=left).set(xscale="log", yscale="log")
plot_hypervolume(optimizer, ax=right)
path = Path(sys.argv[1] if len(sys.argv) > 1 else "output/trade_offs.png")
path.parent.mkdir(parents=True, exist_ok=True)
figure.savefig(path, dpi=90)
print(f"wrote {path}")
