"""Random sequences of every public operation on random studies, against a plain reference model.

A twin gets the same asks and tells, but is never looked at, reloaded or given bad input. Both must propose the same
points. For a longer run: HYPOTHESIS_PROFILE=long pytest tests/contract/test_stateful.py
"""

import copy
import itertools
import math
import pickle
import tempfile
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from eda_samplers import AtMost, Categorical, Float, Forbidden, Int, Linear, Ordinal, Target, load
from eda_samplers.algorithms import ALGORITHMS
from eda_samplers.space.parameters import with_condition

PARAMETERS = [
    *(Float(0, 1), Float(-5e9, 5e9), Float(0, 1e-15), Float(1e-9, 1e3, log=True), Float(0, 1, step=0.1), Float(2, 2)),
    *(
        Int(0, 3),
        Int(1, 1000, log=True),
        Ordinal([0, 0.1, 0.5, 20]),
        Categorical(["u", "v", None]),
        Categorical([1, 2]),
        Categorical(list("abcd"), descriptors=[[0, 1], [0, 1], [2, 5], [3, 1e6]]),
    ),
]
CONDITIONAL = {"mode": Categorical(["on", "off"]), "depth": Int(1, 2, when={"mode": "on"})}
NESTED = {"gain": Float(1, 2, when={"depth": 2})}
PARTS = dict.fromkeys(["oil", "soap", "water"], Float(0, 100))
EXTRAS = ["constraints", "noise", "failures", "stderr", "guess", "candidates", "related", "side outcome"]
# Each feature adds parameters and rules, and has a check that shares no code with the library.
FEATURES = {
    "conditions": (CONDITIONAL | NESTED, [], lambda p: True),
    "mixture": (
        PARTS,
        [Linear(dict.fromkeys(PARTS, 1), 100, 100)],
        lambda p: abs(sum(p[n] for n in PARTS) - 100) < 1e-6,
    ),
    "at most": (PARTS, [AtMost(2, list(PARTS))], lambda p: sum(p[name] != 0 for name in PARTS) <= 2),
    "order": (
        dict.fromkeys(["slow", "fast"], Float(1e-9, 1e3, log=True)),
        [Linear({"slow": 2, "fast": -1}, high=0)],
        lambda p: 2 * p["slow"] <= p["fast"] * (1 + 1e-9),
    ),
    "forbidden": ({"dose": Float(0, 0.4, step=0.1)}, [Forbidden({"dose": 3 * 0.1})], lambda p: p["dose"] != 0.3),
}


def is_inside(parameter, value):
    if isinstance(parameter, Categorical):
        return value in parameter.choices
    return value in parameter.levels if isinstance(parameter, Ordinal) else parameter.low <= value <= parameter.high


def is_close(point, other, share):
    return point.keys() == other.keys() and all(
        math.isclose(value, other[name], rel_tol=share) if isinstance(value, float) else value == other[name]
        for name, value in point.items()
    )


def rounded(point):
    return {name: float(f"{value:.6g}") if isinstance(value, float) else value for name, value in point.items()}


class Study(RuleBasedStateMachine):
    @initialize(
        algorithm=st.just("TAMEDA") | st.sampled_from(list(ALGORITHMS)),
        parameters=st.lists(st.sampled_from(PARAMETERS), min_size=1, max_size=3),
        features=st.sets(st.sampled_from(list(FEATURES)), max_size=2),
        results=st.sampled_from(["value", "value", "maximize", "two", "residuals"]),
        extras=st.sets(st.sampled_from(EXTRAS)),
        seed=st.integers(0, 999),
    )
    def start(self, algorithm, parameters, features, results, extras, seed):
        self.space, rules = {f"x{index}": each for index, each in enumerate(parameters)}, []
        for name in sorted(features):
            self.space |= FEATURES[name][0]
            rules += FEATURES[name][1]
        self.features, self.results, self.extras, self.rng = features, results, extras, np.random.default_rng(seed)
        self.rules = rules
        self.samples = ALGORITHMS["UMDA"](self.space, rules=rules, seed=seed).ask(30)
        arguments = {
            "rules": rules,
            "seed": seed,
            "maximize": results == "maximize",
            "objectives": 1 + (results == "two"),
        }
        arguments |= {"x0": self.samples[0]} if "guess" in extras else {}
        arguments |= {"candidates": self.samples} if "candidates" in extras else {}
        arguments |= {} if algorithm == "TAMEDA" else {"population": 8}
        if "related" in extras and algorithm == "TAMEDA":
            values = self.rng.normal(size=(20, arguments["objectives"]))
            values[0] = np.nan
            lacking = [{name: value for name, value in point.items() if name != "x0"} for point in self.samples[10:]]
            arguments["related"] = [(self.samples[:20], values), (lacking, -values)]
        self.directions = ["max" if results == "maximize" else "min"] * arguments["objectives"]
        self.names = ["value_0", "value_1"] if results == "two" else ["value"]
        self.most_price = self.most_value = None  # a limit and a bound
        self.prices = []  # of each result, with NaN where none was measured
        self.optimizer, self.twin = (ALGORITHMS[algorithm](self.space, **arguments) for _ in range(2))
        self.withdrawn = []  # since the last result
        self.pending, self.told = [], []  # points; and each result's point, values and violation
        self.errors = []  # of each result

    def both(self, method, *arguments, **keywords):
        ours, theirs = (getattr(each, method)(*arguments, **keywords) for each in (self.optimizer, self.twin))
        assert ours == theirs
        return ours

    def is_valid(self, point):
        for name, parameter in self.space.items():
            is_active = all(point.get(parent, "absent") == value for parent, value in (parameter.when or {}).items())
            if (name in point) != is_active or (is_active and not is_inside(parameter, point[name])):
                return False
        is_listed = "candidates" not in self.extras or point in self.samples
        return is_listed and all(FEATURES[name][2](point) for name in self.features)

    def measure(self, point):
        """A smooth function of each number, and an arbitrary one of each category."""
        terms = [
            math.asinh(value) - 0.4 if isinstance(value, int | float) else zlib.crc32(repr(value).encode()) % 3
            for value in (point.get(name, 0) for name in list(self.space)[:3] if name != "added")
        ]
        terms = np.resize(terms, 3) + ("noise" in self.extras) * self.rng.normal(0, 0.1, 3)
        if "failures" in self.extras and self.rng.random() < 0.2:
            terms[:] = np.nan
        values = [terms @ terms, abs(terms[0] - 1)][: 1 + (self.results == "two")]
        told = {"residuals": terms} if self.results == "residuals" else {"value": values}
        told |= {"constraints": [terms[0] - 0.3]} if "constraints" in self.extras else {}
        told |= {"stderr": self.rng.choice([0.001, 0.1, None])} if "stderr" in self.extras else {}
        return told, values, max(terms[0] - 0.3, 0) * ("constraints" in self.extras)

    def tell(self, point, as_told=None):
        told, values, violation = self.measure(point)
        self.withdrawn = []
        price = np.nan
        if "side outcome" in self.extras and self.rng.random() < 0.7:
            price = self.rng.random()
            told["value"] = dict(zip(self.names, told.get("value", ()), strict=False)) | {"price": price}
        self.prices.append(price)
        self.both("tell", as_told or point, **told)
        self.told.append((self.optimizer.history.x[-1], values, violation))
        self.errors.append(told.get("stderr") if np.isfinite(values).all() else None)
        assert is_close(self.told[-1][0], point, 1e-5)
        if point in self.pending:
            self.pending.remove(point)

    @rule(count=st.sampled_from([1, 1, 2, 7]))
    def ask(self, count):
        points = self.both("ask", count)
        assert all(map(self.is_valid, points))
        known = [*self.withdrawn, *self.pending, *(point for point, _, _ in self.told)]
        is_new = [point not in known + points[:index] for index, point in enumerate(points)]
        if not all(is_new):  # only a space that is used up may repeat a point
            assert all(each in known + points for each in self.samples if self.is_valid(each))
        self.pending += points

    @rule(place=st.integers(0, 29))
    def ask_with_a_fixed_value(self, place):
        if self.is_valid(self.samples[place]):
            points = self.both("ask", 2, fixed={"x0": self.samples[place]["x0"]})
            assert all(self.is_valid(point) and point["x0"] == self.samples[place]["x0"] for point in points)
            self.pending += points

    @rule(place=st.integers(0, 99))
    def ask_with_a_shared_value(self, place):
        name = list(self.space)[place % len(self.space)]
        points = self.both("ask", 3, shared=[name])
        assert all(map(self.is_valid, points))
        assert len({point.get(name, "absent") for point in points}) == 1
        self.pending += points

    @precondition(lambda self: self.results != "residuals")
    @rule(direction=st.sampled_from(["min", "max", Target(0.5)]))
    def change_the_direction(self, direction):
        self.directions[0] = direction
        self.both("change_goals", objectives=self.directions)

    @precondition(lambda self: "side outcome" in self.extras)
    @rule(most=st.sampled_from([0.5, None]))
    def limit_the_side_outcome(self, most):
        self.most_price = most
        self.both("change_goals", outcome_constraints={} if most is None else {"price": (None, most)})

    @rule(most=st.sampled_from([3, None]))
    def bound_the_value(self, most):
        self.most_value = most
        self.both("change_goals", outcome_bounds={} if most is None else {self.names[0]: (0, most)})

    def losses(self, values):
        return tuple(
            abs(value - direction.value) if isinstance(direction, Target) else {"min": value, "max": -value}[direction]
            for value, direction in zip(values, self.directions, strict=True)
        )

    def excess_price(self, price):
        if self.most_price is None:
            return 0
        return math.inf if math.isnan(price) else max(price - self.most_price, 0)

    @precondition(lambda self: self.pending)
    @rule(place=st.integers(0, 99), is_rounded=st.booleans())
    def tell_a_pending_point(self, place, is_rounded):
        point = self.pending[place % len(self.pending)]
        is_distinct = sum(is_close(each, point, 1e-3) for each in self.pending) == 1
        self.tell(point, rounded(point) if is_rounded and is_distinct and self.is_valid(point) else None)

    @rule(rounds=st.sampled_from([3, 12, 30]))
    def loop(self, rounds):
        for _ in range(rounds):
            self.ask(1)
            self.tell(self.pending[-1])

    @rule(place=st.integers(0, 29))
    def tell_a_point_of_ones_own(self, place):
        if self.is_valid(self.samples[place]):
            self.tell(self.samples[place])

    @precondition(lambda self: self.pending)
    @rule()
    def withdraw(self):
        self.withdrawn.append(self.pending.pop(0))
        self.both("withdraw", self.withdrawn[-1])

    @precondition(lambda self: self.told)
    @rule(place=st.integers(0, 99), deletes=st.booleans())
    def correct_or_delete(self, place, deletes):
        place %= len(self.told)
        id_, (point, values, violation) = self.optimizer.history.ids[place], self.told[place]
        if deletes:
            self.both("delete", id_)
            del self.told[place]
            del self.errors[place]
            del self.prices[place]
        elif np.isfinite(values).all():
            self.both("correct", id_, value=[7.0] * len(values), strict=False)
            self.told[place] = point, [7.0] * len(values), violation

    @precondition(lambda self: "candidates" not in self.extras)
    @rule(narrows=st.booleans())
    def change_the_space(self, narrows):
        first = self.space["x0"]
        if narrows and isinstance(first, Float) and first.low < first.high:
            self.space["x0"] = replace(first, high=first.low / 2 + first.high / 2)
            self.both("change_space", self.space)
        elif "added" not in self.space:
            self.space["added"] = Float(0, 9)
            self.both("change_space", self.space, fill={"added": 3})
            for point in itertools.chain(
                self.withdrawn, self.pending, self.samples, (point for point, _, _ in self.told)
            ):
                point["added"] = 3.0

    @precondition(lambda self: "candidates" not in self.extras and "conditions" in self.features)
    @precondition(lambda self: not self.pending and not self.withdrawn and self.space["x0"].when is None)
    @rule()
    def add_a_condition_and_take_it_back(self):
        """The invariant then finds every setting as it was told."""
        first = self.space["x0"]
        self.both("change_space", self.space | {"x0": with_condition(first, {"mode": "on"})})
        assert all(("x0" in point) == (point["mode"] == "on") for point in self.optimizer.history.x)
        self.both("change_space", self.space)

    @precondition(lambda self: "candidates" not in self.extras and isinstance(self.space["x0"], Ordinal))
    @rule(levels=st.sampled_from([[0, 0.1, 0.5, 20, 300], [0, 0.1, 0.2, 0.5, 20]]))
    def add_a_level(self, levels):
        self.space["x0"] = Ordinal({*self.space["x0"].levels, *levels})
        self.both("change_space", self.space)

    @precondition(lambda self: "candidates" not in self.extras and isinstance(self.space["x0"], Categorical))
    @rule(width=st.integers(0, 3))
    def describe_the_choices(self, width):
        choices = self.space["x0"].choices
        table = np.random.default_rng(width).random((len(choices), width))
        self.space["x0"] = Categorical(choices, descriptors=table if width else None)
        self.both("change_space", self.space)

    @precondition(lambda self: "candidates" in self.extras)
    @rule(seed=st.integers(0, 9))
    def replace_some_candidates(self, seed):
        self.samples = self.samples[10:] + ALGORITHMS["UMDA"](self.space, rules=self.rules, seed=seed).ask(10)
        self.both("change_space", self.space, candidates=self.samples)

    @rule(way=st.sampled_from(["file", "pickle", "copy"]))
    def reload(self, way):
        if way == "file":
            with tempfile.TemporaryDirectory() as folder:
                self.optimizer.save(Path(folder, "run"))
                self.optimizer = load(Path(folder, "run"))
        else:
            self.optimizer = (
                copy.deepcopy(self.optimizer) if way == "copy" else pickle.loads(pickle.dumps(self.optimizer))
            )

    @rule()
    def look(self):
        optimizer = self.optimizer
        assert all(-1 <= each <= 1 for each in optimizer.relatedness())
        if optimizer.should_stop():
            seen = [point for point, _, _ in self.told]
            assert len(seen) > 24 or all(each in seen for each in self.samples if self.is_valid(each))
        if self.results != "two" and (point := optimizer.recommend()) is not None:
            assert self.is_valid(point)
            assert self.is_valid(optimizer.recommend(fixed={"x0": point["x0"]}))
        if (
            sum(np.isfinite(values).all() for _, values, _ in self.told) >= 2
            and len({repr(p) for p in self.samples}) > 1
        ):
            assert np.isfinite(optimizer.predict(self.samples[:2], noise=False)).all()
            low, high = optimizer.predict_interval(self.samples[:2], objective=0)
            assert np.all(low <= high)
            assert self.most_value is None or 0 <= low.min() <= high.max() <= self.most_value
            assert sum(optimizer.importances().values()) == pytest.approx(1)
            assert np.isfinite(optimizer.cross_validate(0).predicted).all()
            assert set(optimizer.predicted_front.ids) <= set(optimizer.history.ids)

    @rule(kind=st.integers(0, 5))
    def bad_input(self, kind):
        point = self.samples[0]
        calls = [
            lambda: self.optimizer.tell(point | {"x0": "nonsense"}, 1),
            lambda: self.optimizer.tell(point, [1, 2, 3]),
            lambda: self.optimizer.ask(fixed={"unknown": 1}),
            lambda: self.optimizer.change_space({"unknown": (0, 1)}),
            lambda: self.optimizer.ask(2, shared=["unknown"]),
            lambda: self.optimizer.change_goals(objectives={"price": "min"}, outcome_bounds={"price": (1, 0)}),
        ]
        with pytest.raises((TypeError, ValueError)):
            calls[kind]()

    @invariant()
    def agrees_with_the_reference(self):
        optimizer = self.optimizer
        assert optimizer.history.x == [point for point, _, _ in self.told]
        assert sorted(map(repr, optimizer.pending)) == sorted(map(repr, self.pending))
        np.testing.assert_allclose(optimizer.history.values.ravel(), np.ravel([values for _, values, _ in self.told]))
        errors = optimizer.history.stderr.reshape(len(self.told), 1 + (self.results == "two"))
        np.testing.assert_array_equal(errors[:, 0], np.array(self.errors, float))
        excluded = optimizer.history.excluded
        pairs = list(zip(optimizer.history.ids, self.told, strict=True))
        assert not any(id_ in excluded for id_, (point, _, _) in pairs if self.is_valid(point))
        np.testing.assert_array_equal(optimizer.history.outcomes.get("price", np.nan), self.prices)
        usable = [
            (violation + self.excess_price(price), self.losses(values))
            for (id_, (_, values, violation)), price in zip(pairs, self.prices, strict=True)
            if id_ not in excluded and np.isfinite(values).all()
        ]
        if self.results == "two":
            feasible = {losses for violation, losses in usable if not violation}
            front = {a for a in feasible if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in feasible)}
            assert set(map(self.losses, optimizer.front.values.tolist())) == front
        elif usable:
            violation, (loss,) = min(usable)
            assert (optimizer.best_violation, *self.losses([optimizer.best_value])) == pytest.approx((violation, loss))
        else:
            assert optimizer.best_x is None


TestStudy = Study.TestCase
TestStudy.settings = settings(
    max_examples=settings().max_examples // 4, stateful_step_count=15, suppress_health_check=list(HealthCheck)
)
