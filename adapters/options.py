"""An algorithm's options, as the adapters take them."""

from collections.abc import Mapping
from typing import Any

from eda_samplers.common.options import resolve
from eda_samplers.optimizer import Optimizer


def check_options(algorithm: type[Optimizer], preset: str, options: Mapping[str, Any]) -> None:
    """Raise if an option is unknown or has a bad value. The space need not be known yet."""
    resolve(algorithm.OPTIONS, preset, options, dimension=2)  # the dimension only sets the defaults
