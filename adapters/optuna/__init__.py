"""Every algorithm as an Optuna sampler."""

from .sampler import EDASampler, TAMEDASampler

__all__ = ["EDASampler", "TAMEDASampler"]
