"""Every algorithm as an Optuna sampler."""

from .sampler import EDASampler, TAMEDASampler
from .stopping import StopEarly

__all__ = ["EDASampler", "StopEarly", "TAMEDASampler"]
