"""Importing this package registers every algorithm with Nevergrad, under its own name."""

from .optimizer import _EDA as _EDA  # the first release's dumps name it here
from .optimizer import ConfiguredEDA

__all__ = ["ConfiguredEDA"]
