"""Plots of a run. Each function draws on `ax`, or on a new figure, and returns the axes."""

from .effects import plot_ranking
from .model import plot_model
from .progress import Trace, plot_convergence, plot_coordinates

__all__ = ["Trace", "plot_convergence", "plot_coordinates", "plot_model", "plot_ranking"]
