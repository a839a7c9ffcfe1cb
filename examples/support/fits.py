"""The two fits of Gao and Wood (2014): the Lorenz system and the transistor equations."""

import numpy as np
from scipy.integrate import odeint

LORENZ_BOUNDS = [(0, 20), (0, 50), (0, 5)]
LORENZ_TRUTH = (3.0, 26.5, 1.0)
LORENZ_TIMES = np.linspace(0, 3, 1000)


def lorenz_trajectory(parameters):
    sigma, rho, beta = map(float, parameters)

    def slope(state, time):
        x, y, z = state.tolist()
        return sigma * (y - x), x * (rho - z) - y, x * y - beta * z

    return odeint(slope, (0.0, 1.0, 0.0), LORENZ_TIMES, rtol=1e-11, atol=1e-11)


LORENZ_DATA = lorenz_trajectory(LORENZ_TRUTH)


def lorenz_residuals(parameters):
    return (lorenz_trajectory(parameters) - LORENZ_DATA).ravel()


def lorenz_error(parameters):
    return float(np.sum(lorenz_residuals(parameters) ** 2))


TRANSISTOR_BOUNDS = [(0, 10)] * 9
G = np.array(
    [
        [0.485, 0.752, 0.869, 0.982],
        [0.369, 1.254, 0.703, 1.455],
        [5.2095, 10.0677, 22.9274, 20.2153],
        [23.3037, 101.779, 111.461, 191.267],
        [28.5132, 111.8467, 134.3884, 211.4823],
    ]
)


def transistor_residuals(x):
    """Equation 7, with the -1 outside the exponential as in the problem's usual statement."""
    gain = 1 - x[0] * x[1]
    alpha = gain * x[2] * (np.exp(x[4] * (G[0] - 1e-3 * (G[2] * x[6] + G[4] * x[7]))) - 1) - G[4] + G[3] * x[1]
    beta = gain * x[3] * (np.exp(x[5] * (G[0] - G[1] - 1e-3 * (G[2] * x[6] - G[3] * x[8]))) - 1) - G[4] * x[0] + G[3]
    return np.concatenate((alpha, beta, np.array([x[0] * x[2] - x[1] * x[3]])))


# The constants as the paper prints them, to two decimals.
PRINTED_G = np.array(
    [
        [0.49, 0.75, 0.87, 0.98],
        [0.37, 1.25, 0.70, 1.46],
        [5.21, 10.07, 22.93, 20.22],
        [23.30, 101.78, 111.46, 191.27],
        [28.51, 111.85, 134.39, 211.48],
    ]
)


def printed_transistor_error(x):
    """Equation 7 as printed, with the -1 inside the exponential."""
    g, gain = PRINTED_G, 1 - x[0] * x[1]
    alpha = gain * x[2] * np.exp(x[4] * (g[0] - 1e-3 * (g[2] * x[6] + g[4] * x[7])) - 1) - g[4] + g[3] * x[1]
    beta = gain * x[3] * np.exp(x[5] * (g[0] - g[1] - 1e-3 * (g[2] * x[6] - g[3] * x[8])) - 1) - g[4] * x[0] + g[3]
    return np.sum(alpha**2 + beta**2) + (x[0] * x[2] - x[1] * x[3]) ** 2


def transistor_error(x):
    return float(np.sum(transistor_residuals(x) ** 2))
