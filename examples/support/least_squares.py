"""Least-squares problems of More, Garbow and Hillstrom (ACM TOMS 7, 1981), in boxes of our own."""

import numpy as np
from numpy import arange, array, cos, exp, r_, sin, sqrt

BARD = array([0.14, 0.18, 0.22, 0.25, 0.29, 0.32, 0.35, 0.39, 0.37, 0.58, 0.73, 0.96, 1.34, 2.10, 4.39])
GAUSSIAN = array([9, 44, 175, 540, 1295, 2420, 3521, 3989, 3521, 2420, 1295, 540, 175, 44, 9]) / 1e4
MEYER = array([34780, 28610, 23650, 19630, 16370, 13720, 11540, 9744, 8261, 7030, 6005, 5147, 4427, 3820, 3307, 2872])
KOWALIK_Y = array([0.1957, 0.1947, 0.1735, 0.16, 0.0844, 0.0627, 0.0456, 0.0342, 0.0323, 0.0235, 0.0246])
KOWALIK_U = array([4, 2, 1, 0.5, 0.25, 0.167, 0.125, 0.1, 0.0833, 0.0714, 0.0625])
OSBORNE = r_[
    [844, 908, 932, 936, 925, 908, 881, 850, 818, 784, 751, 718, 685, 658, 628, 603, 580],
    [558, 538, 522, 506, 490, 478, 467, 457, 448, 438, 431, 424, 420, 414, 411, 406],
]


def rosenbrock(x):
    return r_[10 * (x[1::2] - x[::2] ** 2), 1 - x[::2]]


def freudenstein_roth(x):
    return r_[x[0] - 13 + ((5 - x[1]) * x[1] - 2) * x[1], x[0] - 29 + ((x[1] + 1) * x[1] - 14) * x[1]]


def powell_badly_scaled(x):
    return r_[1e4 * x[0] * x[1] - 1, exp(-x).sum() - 1.0001]


def brown_badly_scaled(x):
    return r_[x[0] - 1e6, x[1] - 2e-6, x[0] * x[1] - 2]


def beale(x):
    return array([1.5, 2.25, 2.625]) - x[0] * (1 - x[1] ** arange(1, 4))


def jennrich_sampson(x, i=arange(1, 11)):
    return 2 + 2 * i - exp(i * x[0]) - exp(i * x[1])


def helical_valley(x):
    angle = (np.arctan2(x[1], x[0]) / (2 * np.pi) + 0.25) % 1 - 0.25
    return r_[10 * (x[2] - 10 * angle), 10 * (np.hypot(x[0], x[1]) - 1), x[2]]


def bard(x, u=arange(1, 16)):
    return BARD - x[0] - u / ((16 - u) * x[1] + np.minimum(u, 16 - u) * x[2])


def gaussian(x):
    return x[0] * exp(-x[1] * ((8 - arange(1, 16)) / 2 - x[2]) ** 2 / 2) - GAUSSIAN


def meyer(x):
    return x[0] * exp(x[1] / (45 + 5 * arange(1, 17) + x[2])) - MEYER


def gulf(x, t=arange(1, 100) / 100):
    return exp(-(np.abs(25 + (-50 * np.log(t)) ** (2 / 3) - x[1]) ** x[2]) / x[0]) - t


def box(x, t=arange(1, 11) / 10):
    return exp(-t * x[0]) - exp(-t * x[1]) - x[2] * (exp(-t) - exp(-10 * t))


def powell_singular(x):
    return r_[x[0] + 10 * x[1], sqrt(5) * (x[2] - x[3]), (x[1] - 2 * x[2]) ** 2, sqrt(10) * (x[0] - x[3]) ** 2]


def wood(x):
    valleys = r_[10 * (x[1] - x[0] ** 2), 1 - x[0], sqrt(90) * (x[3] - x[2] ** 2), 1 - x[2]]
    return r_[valleys, sqrt(10) * (x[1] + x[3] - 2), (x[1] - x[3]) / sqrt(10)]


def kowalik_osborne(x, u=KOWALIK_U):
    return KOWALIK_Y - x[0] * (u * u + u * x[1]) / (u * u + u * x[2] + x[3])


def brown_dennis(x, t=arange(1, 21) / 5):
    return (x[0] + t * x[1] - exp(t)) ** 2 + (x[2] + x[3] * sin(t) - cos(t)) ** 2


def osborne_1(x, t=10 * arange(33)):
    return OSBORNE / 1000 - x[0] - x[1] * exp(-t * x[3]) - x[2] * exp(-t * x[4])


def biggs(x, t=arange(1, 14) / 10):
    data = exp(-t) - 5 * exp(-10 * t) + 3 * exp(-4 * t)
    return x[2] * exp(-t * x[0]) - x[3] * exp(-t * x[1]) + x[5] * exp(-t * x[4]) - data


def watson(x, t=arange(1, 30) / 29):
    polynomial = np.polynomial.Polynomial(x)
    return r_[polynomial.deriv()(t) - polynomial(t) ** 2 - 1, x[0], x[1] - x[0] ** 2 - 1]


def penalty_1(x):
    return r_[sqrt(1e-5) * (x - 1), x @ x - 0.25]


def variably_dimensioned(x):
    total = arange(1, len(x) + 1) @ (x - 1)
    return r_[x - 1, total, total**2]


def trigonometric(x):
    return len(x) - cos(x).sum() + arange(1, len(x) + 1) * (1 - cos(x)) - sin(x)


def brown_almost_linear(x):
    return r_[x[:-1] + x.sum() - len(x) - 1, x.prod() - 1]


def broyden_tridiagonal(x):
    return (3 - 2 * x) * x - r_[0, x[:-1]] - 2 * r_[x[1:], 0] + 1


def linear_full_rank(x):
    return r_[x, np.zeros(len(x))] - x.sum() / len(x) - 1


def chebyquad(x):
    integrals = [0 if i % 2 else -1 / (i * i - 1) for i in range(1, len(x) + 1)]
    return np.polynomial.chebyshev.chebvander(2 * x - 1, len(x)).mean(0)[1:] - integrals


# name: residuals, bounds, the published minimum
PROBLEMS = {
    "Rosenbrock": (rosenbrock, [(-5, 3)] * 2, 0),
    "Freudenstein and Roth": (freudenstein_roth, [(-10, 20), (-10, 10)], 0),
    "Powell badly scaled": (powell_badly_scaled, [(0, 1), (0, 30)], 0),
    "Brown badly scaled": (brown_badly_scaled, [(0, 5e6), (0, 1)], 0),
    "Beale": (beale, [(-4.5, 4.5)] * 2, 0),
    "Jennrich and Sampson": (jennrich_sampson, [(-1, 1)] * 2, 124.362),
    "helical valley": (helical_valley, [(-10, 5)] * 3, 0),
    "Bard": (bard, [(-1, 5), (0.1, 10), (0.1, 10)], 8.21487e-3),
    "Gaussian": (gaussian, [(0, 2), (0, 5), (-3, 1)], 1.12793e-8),
    "Meyer": (meyer, [(0, 1), (1000, 8000), (100, 1000)], 87.9458),
    "Gulf": (gulf, [(1, 200), (0, 80), (0, 5)], 0),
    "Box": (box, [(0, 5), (5, 30), (0, 20)], 0),
    "Powell singular": (powell_singular, [(-2, 5)] * 4, 0),
    "Wood": (wood, [(-5, 3)] * 4, 0),
    "Kowalik and Osborne": (kowalik_osborne, [(0, 2)] * 4, 3.07505e-4),
    "Brown and Dennis": (brown_dennis, [(-25, 25)] * 2 + [(-5, 3)] * 2, 85822.2),
    "Osborne 1": (osborne_1, [(0, 2), (0, 5), (-5, 0), (0, 0.1), (0, 0.1)], 5.46489e-5),
    "Biggs EXP6": (biggs, [(0, 15)] * 6, 0),
    "Watson": (watson, [(-3, 5)] * 6, 2.28767e-3),
    "extended Rosenbrock": (rosenbrock, [(-5, 3)] * 10, 0),
    "penalty I": (penalty_1, [(-2, 5)] * 4, 2.24997e-5),
    "variably dimensioned": (variably_dimensioned, [(-3, 2)] * 10, 0),
    "trigonometric": (trigonometric, [(-0.5, 1)] * 10, 0),
    "Brown almost-linear": (brown_almost_linear, [(-2, 2)] * 10, 0),
    "Broyden tridiagonal": (broyden_tridiagonal, [(-2, 2)] * 10, 0),
    "linear, full rank": (linear_full_rank, [(-3, 5)] * 10, 10),
    "Chebyquad": (chebyquad, [(0, 1)] * 8, 3.51687e-3),
}
