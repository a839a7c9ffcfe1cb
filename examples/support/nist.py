"""The nonlinear regressions of NIST's Statistical Reference Datasets, from a folder with their .dat files."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy import cos, exp, pi, sin


def rational(b, x):
    degree = len(b) // 2
    return np.polyval(b[degree::-1], x) / np.polyval([*b[:degree:-1], 1], x)


def two_peaks(b, x):
    return b[0] * exp(-b[1] * x) + b[2] * exp(-(((x - b[3]) / b[4]) ** 2)) + b[5] * exp(-(((x - b[6]) / b[7]) ** 2))


def three_cycles(b, x):
    cycles = [(12, b[1], b[2]), b[3:6], b[6:9]]
    return b[0] + sum(even * cos(2 * pi * x / period) + odd * sin(2 * pi * x / period) for period, even, odd in cycles)


# By the name of the file, or by that name without its last digit.
MODELS = {
    "Bennett5": lambda b, x: b[0] * (b[1] + x) ** (-1 / b[2]),
    "BoxBOD": lambda b, x: b[0] * (1 - exp(-b[1] * x)),
    "Chwirut": lambda b, x: exp(-b[0] * x) / (b[1] + b[2] * x),
    "DanWood": lambda b, x: b[0] * x ** b[1],
    "ENSO": three_cycles,
    "Eckerle4": lambda b, x: b[0] / b[1] * exp(-0.5 * ((x - b[2]) / b[1]) ** 2),
    "Gauss": two_peaks,
    "Hahn1": rational,
    "Kirby2": rational,
    "Lanczos": lambda b, x: b[::2] @ exp(-np.outer(b[1::2], x)),
    "MGH09": lambda b, x: b[0] * (x**2 + x * b[1]) / (x**2 + x * b[2] + b[3]),
    "MGH10": lambda b, x: b[0] * exp(b[1] / (x + b[2])),
    "MGH17": lambda b, x: b[0] + b[1] * exp(-x * b[3]) + b[2] * exp(-x * b[4]),
    "Misra1a": lambda b, x: b[0] * (1 - exp(-b[1] * x)),
    "Misra1b": lambda b, x: b[0] * (1 - (1 + b[1] * x / 2) ** -2),
    "Misra1c": lambda b, x: b[0] * (1 - (1 + 2 * b[1] * x) ** -0.5),
    "Misra1d": lambda b, x: b[0] * b[1] * x / (1 + b[1] * x),
    "Nelson": lambda b, x: b[0] - b[1] * x[0] * exp(-b[2] * x[1]),  # of the logarithm of the data
    "Rat42": lambda b, x: b[0] / (1 + exp(b[1] - b[2] * x)),
    "Rat43": lambda b, x: b[0] / (1 + exp(b[1] - b[2] * x)) ** (1 / b[3]),
    "Roszman1": lambda b, x: b[0] - b[1] * x - np.arctan(b[2] / (x - b[3])) / pi,
    "Thurber": rational,
}
HEADER_LINES = 60


@dataclass(frozen=True)
class Dataset:
    name: str
    x: np.ndarray
    y: np.ndarray
    start: np.ndarray  # the nearer of the two
    certified: np.ndarray
    certified_errors: np.ndarray
    sum_of_squares: float

    def model(self, parameters):
        return (MODELS.get(self.name) or MODELS[self.name[:-1]])(parameters, self.x)


def read(path):
    text = Path(path).read_text()
    table = np.array([line.split() for line in re.findall(r"^ *b\d+ *= *(.*)", text, re.MULTILINE)], float)
    y, *predictors = np.loadtxt(path, skiprows=HEADER_LINES).T
    name = Path(path).stem
    return Dataset(
        name=name,
        x=np.squeeze(predictors),
        y=np.log(y) if name == "Nelson" else y,
        start=table[:, 1],
        certified=table[:, 2],
        certified_errors=table[:, 3],
        sum_of_squares=float(re.search(r"Residual Sum of Squares: *(\S+)", text)[1]),
    )
