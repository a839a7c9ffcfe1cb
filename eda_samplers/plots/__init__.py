"""Plots of a run. Each function draws on `ax`, or on a new figure, and returns the axes."""

from .effects import plot_effects, plot_ranking
from .fit import plot_fit, plot_residuals
from .front import plot_front, plot_hypervolume
from .model import plot_model
from .parallel import plot_parallel
from .progress import Trace, plot_convergence, plot_coordinates
from .surface import plot_surface
from .uncertainty import plot_correlations, plot_profiles
from .validation import plot_validation

__all__ = [
    "Trace",
    "plot_convergence",
    "plot_coordinates",
    "plot_correlations",
    "plot_effects",
    "plot_fit",
    "plot_front",
    "plot_hypervolume",
    "plot_model",
    "plot_parallel",
    "plot_profiles",
    "plot_ranking",
    "plot_residuals",
    "plot_surface",
    "plot_validation",
]
