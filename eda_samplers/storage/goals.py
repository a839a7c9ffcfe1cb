"""Goals as a header holds them."""

from ..record.goals import Goals, Limit, Objectives
from .literals import Header


def describe_objectives(objectives: Objectives) -> Header:
    return {
        "maximize": list(objectives.maximize),
        "objectives": list(objectives.names),
        "thresholds": list(objectives.thresholds),
        "targets": list(objectives.targets),
    }


def read_objectives(header: Header) -> Objectives:
    return Objectives(
        maximize=tuple(header["maximize"]),
        names=tuple(header["objectives"]),
        thresholds=tuple(header["thresholds"]),
        targets=tuple(header["targets"]),
    )


def describe_goals(goals: Goals) -> Header:
    return describe_objectives(goals.objectives) | {
        "limits": [list(limit) for limit in goals.limits],
        "constraints": list(goals.constraints),
        "constraint_keys": list(goals.constraint_keys),
        "takes_excesses": goals.takes_excesses,
        "outcome_bounds": [list(bound) for bound in goals.bounds],
    }


def read_goals(header: Header) -> Goals:
    return Goals(
        read_objectives(header),
        limits=tuple(Limit(*limit) for limit in header["limits"]),
        constraints=tuple(header["constraints"]),
        constraint_keys=tuple(header["constraint_keys"]),
        takes_excesses=bool(header["takes_excesses"]),
        bounds=tuple(Limit(*bound) for bound in header["outcome_bounds"]),
    )
