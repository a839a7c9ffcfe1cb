"""Parameters, and the three forms of a point."""

from .space import Space

__all__ = ["Space"]
