"""Plots of a run. Each function draws on `ax`, or on a new figure, and returns the axes."""

from .effects import plot_effects, plot_ranking
from .front import plot_front, plot_hypervolume
from .model import plot_model
from .progress import Trace, plot_convergence, plot_coordinates

__all__ = [
    "Trace",
    "plot_convergence",
    "plot_coordinates",
    "plot_effects",
    "plot_front",
    "plot_hypervolume",
    "plot_model",
    "plot_ranking",
]
