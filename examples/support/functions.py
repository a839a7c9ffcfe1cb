"""Classical test functions. Each takes an array of shape (n, D) and returns n values."""

import numpy as np
from numpy import abs, cos, exp, pi, sin, sqrt


def indices(x):
    return np.arange(1, x.shape[1] + 1)


def sphere(x):
    return (x * x).sum(1)


def ackley(x):
    return 20 + np.e - 20 * exp(-0.2 * sqrt((x * x).mean(1))) - exp(cos(2 * pi * x).mean(1))


def griewank(x):
    return 1 + sphere(x) / 4000 - cos(x / sqrt(indices(x))).prod(1)


def rastrigin(x):
    return (x * x + 10 - 10 * cos(2 * pi * x)).sum(1)


def rosenbrock(x):
    return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(1)


def schwefel(x):
    return (418.9828872724338 - x * sin(sqrt(abs(x)))).sum(1)


def partial_sums(x):
    """Schwefel's problem 1.2."""
    return sphere(x.cumsum(1))


def cancellation(y):
    return -1 / (1e-5 + abs(y).sum(1))


def sumcan(x):
    return cancellation(x.cumsum(1))


def foxholes(x):
    """De Jong's fifth function."""
    holes = np.array([-32.0, -16, 0, 16, 32])
    squares = (x[:, :, None] - holes) ** 2
    sixths = squares * squares * squares
    depths = np.arange(1, 26).reshape(5, 5) + sixths[:, 0, None, :] + sixths[:, 1, :, None]
    return 1 / (0.002 + (1 / depths).sum((1, 2)))


def easom(x):
    return -cos(x).prod(1) * exp(-sphere(x - pi))


def michalewicz(x):
    second = sin(indices(x) * x * x / pi) ** 2
    fourth = second * second
    return -(sin(x) * (fourth * fourth) ** 2 * fourth).sum(1)


def levy_13(points):
    x, y = points.T
    return sin(3 * pi * x) ** 2 + (x - 1) ** 2 * (1 + sin(3 * pi * y) ** 2) + (y - 1) ** 2 * (1 + sin(2 * pi * y) ** 2)


def cross_in_tray(x):
    return -1e-4 * (abs(sin(x).prod(1) * exp(abs(100 - sqrt(sphere(x)) / pi))) + 1) ** 0.1


def drop_wave(x):
    return -(1 + cos(12 * sqrt(sphere(x)))) / (0.5 * sphere(x) + 2)


def eggholder(points):
    x, y = points.T
    return -(y + 47) * sin(sqrt(abs(y + x / 2 + 47))) - x * sin(sqrt(abs(x - y - 47)))


def holder_table(x):
    return -abs(sin(x[:, 0]) * cos(x[:, 1]) * exp(abs(1 - sqrt(sphere(x)) / pi)))


def levy(x):
    w = 1 + (x - 1) / 4
    middle = ((w[:, :-1] - 1) ** 2 * (1 + 10 * sin(pi * w[:, :-1] + 1) ** 2)).sum(1)
    return sin(pi * w[:, 0]) ** 2 + middle + (w[:, -1] - 1) ** 2 * (1 + sin(2 * pi * w[:, -1]) ** 2)


def schaffer_2(x):
    return 0.5 + (sin(x[:, 0] ** 2 - x[:, 1] ** 2) ** 2 - 0.5) / (1 + 0.001 * sphere(x)) ** 2


def shubert(x):
    return sum(i * cos((i + 1) * x + i) for i in range(1, 6)).prod(1)


def perm(x):
    """Perm 0, d, beta with beta = 10."""
    j = indices(x)
    return sum(((j + 10) * (x**i - 1 / j**i)).sum(1) ** 2 for i in j)


def goldstein_price(points):
    x, y = points.T
    first = 1 + (x + y + 1) ** 2 * (19 - 14 * x + 3 * x * x - 14 * y + 6 * x * y + 3 * y * y)
    return first * (30 + (2 * x - 3 * y) ** 2 * (18 - 32 * x + 12 * x * x + 48 * y - 36 * x * y + 27 * y * y))
