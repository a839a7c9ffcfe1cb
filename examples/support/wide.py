"""Many real tasks in five groups, read from the same folder of clones as those of `real.py`.

With a few seeds on each of many tasks, a small gain shows, and no single task can be tuned to. The tasks in each of
the `RELATED_GROUPS` share their parameters, so each can serve as a related study of the others.
"""

import functools
from typing import NamedTuple

import numpy as np
import pandas as pd

from . import real


class Reference(NamedTuple):
    """A task's best known loss, and the median loss of random points."""

    best: float
    typical: float


LAB = {
    **{name: Reference(*entry[1:3]) for name, entry in real.PROBLEMS.items() if entry[0] == "lab"},
    "alkox": Reference(-106.471, -11.9119),
    "colors_n9": Reference(0.130727, 0.341276),
    "p3ht": Reference(-800.141, -98.9718),
    "suzuki_ii": Reference(-36.5727, -13.3661),
}
MINIMIZED_LAB = ("colors_n9",)
MIXTURES = ("colors_n9", "p3ht")
# By the number of the aryl halide.
AMINATION = {
    "0": Reference(-97.2929, -53.665),
    "1": Reference(-98.7313, -43.8123),
    "2": Reference(-86.5976, -47.9255),
    "3": Reference(-16.249, -2.6731),
    "4": Reference(-85.8947, -62.0355),
    "5": Reference(-67.8143, -24.7972),
    "6": Reference(-44.1414, -0.359226),
    "7": Reference(-68.2481, -37.1761),
    "8": Reference(-91.3906, -38.2681),
}
# By the number of the OpenML task or data set.
LCBENCH = {
    "126025": Reference(0.00527794, 0.214166),
    "126026": Reference(0.00251541, 0.0695911),
    "126029": Reference(0.00716583, 0.195781),
    "167083": Reference(0.19029, 0.482167),
    "167104": Reference(0.0479503, 0.181797),
    "167149": Reference(0.00514893, 0.171831),
    "167152": Reference(0.0128494, 0.253052),
    "167161": Reference(0.114286, 0.325762),
    "167168": Reference(0.107343, 0.558841),
    "167181": Reference(0.0571449, 0.263199),
    "167184": Reference(0.121102, 0.403972),
    "167185": Reference(0.0232963, 0.64605),
    "167190": Reference(0.0998544, 0.267258),
    "167200": Reference(0.0972134, 0.397347),
    "167201": Reference(0.15021, 0.477868),
}
XGBOOST = {
    "1040": Reference(0, 0.0273797),
    "12": Reference(0, 0.154791),
    "1478": Reference(0, 0.128444),
    "15": Reference(0.000257432, 0.33967),
    "188": Reference(0.143698, 0.653095),
    "300": Reference(0, 0.432199),
    "40496": Reference(0.0756996, 0.899252),
    "40927": Reference(0, 0.597278),
    "40996": Reference(0, 0.191366),
    "41161": Reference(0, 0.226238),
    "41278": Reference(0, 0.317097),
    "46": Reference(0.00054723, 0.460304),
}
RPART = {
    "1040": Reference(0.00428236, 0.0146986),
    "12": Reference(0.138107, 0.356884),
    "1478": Reference(0.0636513, 0.164428),
    "15": Reference(0.0201943, 0.0468084),
    "188": Reference(0.347026, 0.510235),
    "300": Reference(0.210019, 0.899206),
    "40496": Reference(0.267603, 0.697259),
    "40927": Reference(0.635612, 0.862417),
    "40996": Reference(0.171499, 0.473382),
    "41161": Reference(0.0841896, 0.196939),
    "4135": Reference(0.0355522, 0.0957202),
    "470": Reference(0.279249, 0.311397),
}
PACKAGED = {name: Reference(*real.PROBLEMS[name][1:3]) for name in ("vehicle", "protein")}  # these need no clones
GROUPS = {
    "lab": LAB,
    "amination": AMINATION,
    "lcbench": LCBENCH,
    "xgboost": XGBOOST,
    "rpart": RPART,
    "packaged": PACKAGED,
}
RELATED_GROUPS = ["amination", "lcbench", "xgboost", "rpart"]
SCENARIOS = {"lcbench": "lcbench", "xgboost": "rbv2_xgboost", "rpart": "rbv2_rpart"}


@functools.cache
def task_of(group, name, folder):
    if group in SCENARIOS:
        return real.yahpo_surrogate(folder, SCENARIOS[group], name)
    if group == "amination":
        return _amination(folder, halide=int(name))
    if name in real.PROBLEMS:
        return real.task_named(name, folder)
    sign = 1 if name in MINIMIZED_LAB else -1
    return real.emulator(real.olympus_table(folder, name), sign, shares=name in MIXTURES)


def _amination(folder, halide):
    """A reaction that was never run has a yield of zero."""
    measured = real.edbo_table(folder, "aryl_amination", halide)
    names = list(measured.columns[:-1])
    grid = pd.MultiIndex.from_product([np.unique(measured[name]) for name in names], names=names).to_frame(index=False)
    return real.full_table(grid.merge(measured, how="left", on=names).fillna(0), sign=-1)


def score(group, name, loss):
    """The share of the group's decades that lie between a typical loss and this one, as seen from the best."""
    best, typical = GROUPS[group][name]
    decades = real.DECADES["lab" if group in ("lab", "amination") else "tuning"]
    regret = max((loss - best) / (typical - best), 1e-30)
    return float(np.clip(-np.log10(regret) / decades, 0, 1))
