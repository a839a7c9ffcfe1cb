"""Every private name of Nevergrad's that the adapter needs, beside the hooks that a subclass overrides."""

from typing import Any

from nevergrad.parametrization import _datalayers, choice, helpers


def notes_of(candidate: Any) -> dict[str, Any]:
    return candidate._meta


def is_ordered(owner: Any) -> bool:
    return isinstance(owner, choice.TransitionChoice) and owner._ref is None


def exponent_bases(array: Any) -> list[float]:
    return [layer._base for layer in _datalayers.Exponent.filter_from(array)]


def has_smooth_bounds(array: Any) -> bool:
    return any(layer._method not in ("bouncing", "clipping") for layer in _datalayers.Bound.filter_from(array))


def has_operations(array: Any) -> bool:
    return bool(_datalayers.ForwardableOperation.filter_from(array))


def has_cheap_constraints(parametrization: Any) -> bool:
    return any(part._constraint_checkers for _, part in helpers.flatten(parametrization, with_containers=True))
