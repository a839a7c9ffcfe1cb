"""Objectives compiled with Numba, for runs of millions of evaluations. Each takes one point."""

import numpy as np
from numba import njit

from .fits import printed_transistor_error


@njit
def rastrigin(x):
    total = 0.0
    for value in x:
        total += value * value + 10 - 10 * np.cos(2 * np.pi * value)
    return total


@njit
def schwefel(x):
    total = 0.0
    for value in x:
        total += 418.9828872724338 - value * np.sin(np.sqrt(abs(value)))
    return total


@njit
def rosenbrock(x):
    total = 0.0
    for i in range(len(x) - 1):
        total += 100 * (x[i + 1] - x[i] ** 2) ** 2 + (1 - x[i]) ** 2
    return total


@njit
def lorenz_path(sigma, rho, beta):
    """1,000 states from t = 0 to 3, by the classical Runge-Kutta method."""

    def slope(x, y, z):
        return sigma * (y - x), x * (rho - z) - y, x * y - beta * z

    path, x, y, z, h = np.empty((1000, 3)), 0.0, 1.0, 0.0, 3 / 999
    for step in range(1000):
        path[step, 0], path[step, 1], path[step, 2] = x, y, z
        a = slope(x, y, z)
        b = slope(x + h / 2 * a[0], y + h / 2 * a[1], z + h / 2 * a[2])
        c = slope(x + h / 2 * b[0], y + h / 2 * b[1], z + h / 2 * b[2])
        d = slope(x + h * c[0], y + h * c[1], z + h * c[2])
        x += h / 6 * (a[0] + 2 * b[0] + 2 * c[0] + d[0])
        y += h / 6 * (a[1] + 2 * b[1] + 2 * c[1] + d[1])
        z += h / 6 * (a[2] + 2 * b[2] + 2 * c[2] + d[2])
    return path


LORENZ_DATA = lorenz_path.py_func(3.0, 26.5, 1.0)
transistor = njit(printed_transistor_error)


@njit
def lorenz(x):
    return np.sum((lorenz_path(x[0], x[1], x[2]) - LORENZ_DATA) ** 2)


@njit
def negative_packing(x):
    """Minus the smallest distance among the points (x[0], x[1]), (x[2], x[3]), ..."""
    smallest = np.inf
    for i in range(0, len(x), 2):
        for j in range(0, i, 2):
            smallest = min(smallest, (x[i] - x[j]) ** 2 + (x[i + 1] - x[j + 1]) ** 2)
    return -np.sqrt(smallest)


@njit
def each(function, points):
    values = np.empty(len(points))
    for index in range(len(points)):
        values[index] = function(points[index])
    return values
