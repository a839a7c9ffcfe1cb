"""Fit a bipolar transistor's SPICE model to I-V curves by running ngspice. Stop it and start it again at will.

The "measured" curves are simulated from known parameters, with 0.5% noise, so that the fit can be checked.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from eda_samplers import TAMEDA, ErrorBars, Float, load

SPACE = {
    "is": Float(1e-17, 1e-12, log=True),  # saturation current
    "bf": Float(20, 1000, log=True),  # forward gain
    "nf": Float(0.9, 1.3),  # emission coefficient
    "vaf": Float(10, 300, log=True),  # Early voltage
    "ikf": Float(1e-3, 1, log=True),  # knee current
    "rb": Float(1, 500, log=True),  # base resistance
}
TRUTH = {"is": 6.7e-15, "bf": 416.0, "nf": 1.02, "vaf": 74.0, "ikf": 0.067, "rb": 12.0}
BUDGET = 200
NETLIST = """I-V curves
vb b 0 0.6
vc c 0 1
q1 c b 0 device
.model device npn({parameters})
.options reltol=1e-9 abstol=1e-18 vntol=1e-12 gmin=1e-18
.control
set num_threads=1
set numdgt=15
dc vc 1 9 2 vb 0.55 0.851 0.05
wrdata curves.txt i(vc) i(vb)
quit
.endc
.end
"""


def log_currents(parameters):
    """The logarithms of the collector and base currents, or None if the simulation fails."""
    with tempfile.TemporaryDirectory() as folder:
        model = " ".join(f"{name}={value!r}" for name, value in parameters.items())
        Path(folder, "curves.cir").write_text(NETLIST.format(parameters=model))
        try:
            subprocess.run(["ngspice", "-b", "curves.cir"], cwd=folder, capture_output=True, timeout=30, check=True)
            currents = np.loadtxt(Path(folder, "curves.txt"), ndmin=2)[:, [1, 3]]
        except (subprocess.SubprocessError, OSError, ValueError, IndexError):
            return None
    return np.log(np.abs(currents) + 1e-18) if currents.shape == (35, 2) else None


def misfit(parameters, measured):
    simulated = log_currents(parameters)
    return None if simulated is None else simulated - measured


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkpoint", nargs="?", type=Path, default=Path("output/spice.eda"))
    checkpoint = parser.parse_args().checkpoint
    if not shutil.which("ngspice") or (exact := log_currents(TRUTH)) is None:
        sys.exit("This example needs a working ngspice. On Debian or Ubuntu: apt-get install ngspice")
    measured = exact + np.random.default_rng(0).normal(0, 0.005, exact.shape)
    checkpoint.parent.mkdir(parents=True, exist_ok=True)
    optimizer = load(checkpoint) if checkpoint.exists() else TAMEDA(SPACE, seed=0)
    print(f"Fitting simulated data, starting from {optimizer.n_evaluations} earlier simulations", flush=True)

    while optimizer.n_evaluations < BUDGET:
        point = optimizer.ask()
        residuals = misfit(point, measured)
        if residuals is None:
            optimizer.tell(point, None)
        else:
            optimizer.tell(point, residuals=residuals)
        optimizer.save(checkpoint)
        print(f"{optimizer.n_evaluations:4} error {optimizer.best_value:.2e}", flush=True)

    bars = ErrorBars(optimizer)
    while not bars.done:
        points = bars.ask()
        bars.tell(points, residuals=[misfit(point, measured) for point in points])
    for (name, value), stderr in zip(optimizer.best_x.items(), bars.stderr, strict=True):
        print(f"{name} = {value:.5g} +- {stderr:.2g} (true {TRUTH[name]:.4g})", bars.flags.get(name, ""))


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit("Interrupted. Run it again to carry on.")
