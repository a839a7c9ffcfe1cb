"""Published ODE models with their measurements, from a clone of Benchmarking-Initiative/Benchmark-Models-PEtab.

It reads as much of PEtab and SBML as the five models below use. Their equations become Python source, which Numba
compiles and SciPy integrates, so use only a clone that you trust. `docs/benchmarks.md` credits the models' authors.
"""

import functools
import math
import re
import warnings
from pathlib import Path

import libsbml
import numba
import numpy as np
import pandas as pd
from scipy.integrate import odeint

# The negative log-likelihood of each published fit, and half its sum of squares with the noise held.
MODELS = {
    "Armistead_CellDeathDis2024": (-301.916, 28.927),
    "Bertozzi_PNAS2020": (158.864, 10.999),
    "Boehm_JProteomeRes2014": (138.222, 23.988),
    "Crauste_CellSystems2017": (190.964, 9.833),
    "Elowitz_Nature2000": (-63.203, 29.0),
}
FUNCTIONS = {"exp": np.exp, "ln": np.log, "pow": np.power, "times": lambda *factors: math.prod(factors), "np": np}


def _python(formula):
    return libsbml.formulaToL3String(formula).replace("^", "**")


class Kinetics:
    """The reactions of an SBML file, in the units that its formulas use."""

    def __init__(self, path):
        document = libsbml.readSBMLFromFile(str(path))
        model = document.getModel()
        self.species = [each.id for each in model.species]
        self.defaults = {each.id: each.value for each in model.parameters} | {
            each.id: each.size for each in model.compartments
        }
        self.constants = list(self.defaults)
        self.defaults |= {each.id: each.initial_concentration for each in model.species}
        self.assignments = {each.symbol: compile(_python(each.math), "", "eval") for each in model.initial_assignments}
        lines = [f"{name} = constants[{place}]" for place, name in enumerate(self.constants)]
        lines += [f"{name} = state[{place}]" for place, name in enumerate(self.species)]
        lines += [f"{rule.variable} = {_python(rule.math)}" for rule in model.rules]
        lines += ["change = np.zeros(len(state))"]
        for reaction in model.reactions:
            lines.append(f"flux = {_python(reaction.getKineticLaw().getMath())}")
            for sign, parts in (("-", reaction.reactants), ("+", reaction.products)):
                for part in parts:
                    species = model.getSpecies(part.species)
                    volume = 1 if species.has_only_substance_units else species.compartment
                    if not species.boundary_condition:
                        lines.append(
                            f"change[{self.species.index(species.id)}] {sign}= {part.stoichiometry} * flux / {volume}"
                        )
        scope = dict(FUNCTIONS)
        exec("def slopes(state, time, constants):\n    " + "\n    ".join([*lines, "return change"]), scope)
        self.slopes = numba.njit(scope["slopes"], error_model="numpy")

    def solve(self, given, times):
        """Every quantity by name, with the species at these times. None if the integration fails."""
        values = FUNCTIONS | self.defaults | given
        for _ in range(2):  # one assignment may use another
            values |= {name: eval(code, values) for name, code in self.assignments.items() if name not in given}
        grid, places = np.unique(np.r_[0, times], return_inverse=True)
        start, constants = (
            np.array([values[name] for name in names], float) for names in (self.species, self.constants)
        )
        path, facts = odeint(
            self.slopes, start, grid, (constants,), rtol=1e-8, atol=1e-9, mxstep=5000, full_output=True
        )
        if "successful" not in facts["message"]:
            return None
        return values | dict(zip(self.species, path[places[1:]].T, strict=True))


class Calibration:
    """A fit's function. `low`, `high`, `is_log` and `best` have each unknown's bounds, scale and published value."""

    def __init__(self, folder, from_residuals):
        def table(word):
            (path,) = (each for each in folder.glob("*.tsv") if word in each.name.lower())
            return pd.read_csv(path, sep="\t", dtype=str).fillna("")

        self.kinetics = Kinetics(next(folder.glob("*.xml")))
        self.conditions = table("condition").set_index("conditionId").drop(columns="conditionName", errors="ignore")
        self.conditions = self.conditions.to_dict("index")
        data = table("measurement").merge(table("observables"), on="observableId").sort_values("simulationConditionId")
        self.is_logged = np.asarray(data.get("observableTransformation", "") == "log10")
        self.measured = data.measurement.to_numpy(float)
        self.times = {name: group.time.to_numpy(float) for name, group in data.groupby("simulationConditionId")}
        formulas = {kind: [_overridden(row, kind) for _, row in data.iterrows()] for kind in ("observable", "noise")}
        self.formulas = {kind: list(map(_compiled, texts)) for kind, texts in formulas.items()}

        parameters = table("parameters").set_index("parameterId")
        self.published = parameters.nominalValue.astype(float).to_dict()
        self.held_noise = self._simulate(self.published)[1] if from_residuals else None
        is_noise = parameters.index.isin(re.findall(r"\w+", " ".join(formulas["noise"])))
        parameters = parameters[(parameters.estimate == "1") & ~(is_noise & from_residuals)]
        self.names = list(parameters.index)
        self.is_log = (parameters.parameterScale != "lin").to_numpy()
        self.low, self.high, self.best = parameters[["lowerBound", "upperBound", "nominalValue"]].to_numpy(float).T

    def _simulate(self, parameters):
        """The mean and the noise of each measurement. (2, n)"""
        outputs, first = np.full((2, len(self.measured)), np.nan), 0
        for condition, times in self.times.items():
            given = {
                name: parameters[cell] if cell in parameters else float(cell)
                for name, cell in self.conditions[condition].items()
            }
            if (values := self.kinetics.solve(parameters | given, times)) is not None:
                for line, codes in zip(outputs, self.formulas.values(), strict=True):
                    codes = codes[first : first + len(times)]
                    courses = {code: eval(code, values) + 0 * times for code in set(codes)}
                    line[first : first + len(times)] = [courses[code][place] for place, code in enumerate(codes)]
            first += len(times)
        return outputs

    def __call__(self, x):
        """The residuals, or the negative log-likelihood. NaN if the simulation fails."""
        with warnings.catch_warnings(action="ignore"):
            means, noise = self._simulate(self.published | dict(zip(self.names, x, strict=True)))
            misfits = np.where(self.is_logged, np.log10(means / self.measured), means - self.measured)
            if self.held_noise is not None:
                return misfits / self.held_noise
            densities = noise * math.sqrt(2 * math.pi) * np.where(self.is_logged, self.measured * math.log(10), 1)
            return float(np.sum((misfits / noise) ** 2 / 2 + np.log(densities)))


def _overridden(row, kind):
    formula = row[f"{kind}Formula"]
    for number, override in enumerate(row.get(f"{kind}Parameters", "").split(";"), 1):
        formula = formula.replace(f"{kind}Parameter{number}_{row.observableId}", override)
    return formula


@functools.cache
def _compiled(formula):
    return compile(formula.replace("^", "**"), "", "eval")


@functools.cache
def calibration(folder, name, from_residuals):
    return Calibration(Path(folder, "Benchmark-Models-PEtab", "Benchmark-Models", name), from_residuals)
