import importlib.util
from concurrent.futures import ThreadPoolExecutor

import nevergrad as ng
import numpy as np
import pytest
from nevergrad.optimization import test_optimizerlib as checks
from nevergrad.optimization import test_suggest as suggestions

import eda_samplers.adapters.nevergrad as adapter
from helpers import OPTIMUM, sphere

pytestmark = pytest.mark.filterwarnings("ignore::nevergrad.common.errors.NevergradWarning")


def core_of(optimizer):
    return vars(optimizer)["_parts"][1]


def make(parametrization=None, budget=200, name="TAMEDA", seed=0, **arguments):
    parametrization = ng.p.Array(shape=(3,), lower=-5, upper=5) if parametrization is None else parametrization
    optimizer = ng.optimizers.registry[name](parametrization, budget=budget, **arguments)
    optimizer.parametrization.random_state.seed(seed)
    return optimizer


@pytest.fixture
def alias(name, monkeypatch):
    """Nevergrad's checks skip most names, by a checksum or for containing "EDA". This name gets past both."""
    np.random.seed(0)  # noqa: NPY002 (the checks seed their parametrizations from it)
    alias = next(
        alias
        for alias in (f"d{chr(first)}{chr(second)}" for first in range(97, 123) for second in range(97, 123))
        if sum(map(ord, alias)) % 4 == 0 and (7 + sum(i * ord(c) for i, c in enumerate(alias))) % 5 == 0
    )
    monkeypatch.setattr(checks, "long_name", lambda name: False)  # it turns 85% of names down at random
    monkeypatch.setitem(ng.optimizers.registry.data, alias, ng.optimizers.registry[name])
    return alias


def test_its_own_optimizer_check(name, alias):
    checks.check_optimizer(ng.optimizers.registry[name], budget=300 if name == "TAMEDA" else 1200)


@pytest.mark.parametrize("check", [checks.test_parametrization_offset, checks.test_infnan])
def test_its_own_checks_really_run(alias, check, monkeypatch):
    told, tell = [], type(make()).tell
    monkeypatch.setattr(type(make()), "tell", lambda *arguments: told.append(tell(*arguments)))
    check(alias)
    assert len(told) >= 10


def test_its_own_suggestion_check(name):
    array, wanted = ng.p.Array(shape=(100,)).set_bounds(0.0, 1.0).set_integer_casting(), np.arange(100) % 3 // 2
    suggestions.suggestion_testing(name, array, wanted, 7, lambda x: float((x != wanted).any()))


def test_importing_twice_is_harmless():
    before = ng.optimizers.registry["TAMEDA"]
    spec = importlib.util.find_spec(f"{adapter.__name__}.optimizer")
    spec.loader.exec_module(importlib.util.module_from_spec(spec))
    assert ng.optimizers.registry["TAMEDA"] is before


@pytest.mark.parametrize(
    ("parametrization", "optimum"),
    [
        (ng.p.Array(shape=(2, 2), lower=-5, upper=5), [[1, -5], [3, 0.5]]),
        (ng.p.Array(init=[4.9, 0.1], lower=[0, 0], upper=[5, 1e3]), [0.2, 900]),
        (ng.p.Array(shape=(3,)), [1.5, -4, 30]),
        (ng.p.Array(init=[1.0, 1.0]).set_bounds(lower=0), [0, 12]),
        (ng.p.Array(init=[1e12, 1e12]), [1e12 + 3, 1e12 - 2]),
        (ng.p.Array(shape=(2,)).set_bounds(-3, 3, method="arctan"), [3, 1]),
        (ng.p.Array(shape=(2,)).set_bounds(-3, 3, method="constraint"), [3, 1]),
        (ng.p.Array(shape=(2,)).set_integer_casting(), [4, -3]),
        (ng.p.Scalar(), -700.0),
        (ng.p.Scalar(upper=1.0), -3.0),
        (ng.p.Scalar(lower=0, upper=40).set_integer_casting(), 40),
        (ng.p.Log(lower=1e-3, upper=1e3), 1e3),
        (ng.p.Log(init=1.0, exponent=10), 250.0),
        (-2 * ng.p.Scalar(lower=1, upper=9), -17.0),
        (ng.p.TransitionChoice(range(10), repetitions=3), (0, 9, 4)),
        (ng.p.TransitionChoice(range(5), ordered=False), 4),
        (ng.p.Choice(range(4), repetitions=3), (0, 3, 1)),
    ],
    ids=lambda each: getattr(each, "name", "")[:40],
)
def test_kinds_of_parameter(parametrization, optimum):
    best = make(parametrization, 300).minimize(lambda x: np.sum(np.subtract(x, optimum) ** 2))
    np.testing.assert_allclose(best.value, optimum, atol=0.01, rtol=0)


@pytest.mark.slow
def test_instrumentation_with_a_nested_choice():
    def f(x, *, rate, kind, constant):
        return sphere(x) + (np.log10(rate) + 2) ** 2 + (1 if isinstance(kind, str) else (kind - 0.5) ** 2)

    kind = ng.p.Choice(["a", ng.p.Scalar(lower=-1, upper=1), "c"])
    parametrization = ng.p.Instrumentation(
        ng.p.Array(shape=(3,)), rate=ng.p.Log(lower=1e-4, upper=1), kind=kind, constant=3
    )
    best = make(parametrization, 500).minimize(f)
    assert f(*best.args, **best.kwargs) < 1e-4


def test_workers():
    with ThreadPoolExecutor(4) as executor:
        assert make(num_workers=4).minimize(sphere, executor).loss < 1e-6


def test_a_suggestion_is_learned_from():
    optimizer = make(3, 400)
    optimizer.suggest(OPTIMUM + 0.05)
    assert optimizer.minimize(lambda x: min(1 + x @ x, 100 * sphere(x))).loss < 1e-6


def test_cheap_constraints():
    optimizer = make(budget=400)
    optimizer.parametrization.register_cheap_constraint(lambda x: x[2] <= 1.2)
    best = optimizer.minimize(lambda x: sphere(x) if x[2] <= 1.2 else 1 / 0)
    assert best.value[2] <= 1.2
    assert best.loss < 4.01
    assert core_of(optimizer).pending == []


def test_constraint_violation():
    best = make().minimize(sphere, constraint_violation=[lambda x: x[2] - 1.2])
    assert 4 <= sphere(best.value) < 4.0001


def test_nan_is_a_failure_and_a_huge_loss_is_not():
    assert make().minimize(lambda x: np.nan if x[0] < 0.5 else sphere(x)).loss < 1e-8
    np.testing.assert_allclose(make().minimize(lambda x: 1e25 * (1 + sphere(x))).value, OPTIMUM, atol=1e-4)


@pytest.mark.parametrize("reference", [None, [9, 9]])
def test_several_objectives(reference):
    optimizer = make(budget=100, num_workers=2)
    if reference:
        optimizer.tell(ng.p.MultiobjectiveReference(), reference)
    for _ in range(50):
        for each in (optimizer.ask(), optimizer.ask()):
            x = each.value
            optimizer.tell(each, [sphere(x), sphere(x + 1) if x[0] > 0 else np.nan])
    roots = np.sqrt([each.losses for each in optimizer.pareto_front()]).sum(1)
    assert (np.median(roots), roots.max() < 10) == (pytest.approx(3**0.5, abs=0.1), True)
    assert len(optimizer.pareto_front(3, subset="loss-covering")) == 3


def test_minus_infinity_is_the_best_loss():
    optimizer = make()
    optimizer.tell(first := optimizer.ask(), -np.inf)
    optimizer.tell(optimizer.ask(), 0)
    assert optimizer.recommend() is first


def test_sigma_says_how_far_off_the_start_is():
    optimizer = make(ng.p.Array(init=[500.0, 700.0], lower=0, upper=1e4).set_mutation(sigma=2))
    assert np.abs([optimizer.ask().value - [500, 700] for _ in range(4)]).max() <= 4


def test_recommend_sees_through_noise():
    rng, optimizer = np.random.default_rng(0), make(budget=900)
    recommended = optimizer.minimize(lambda x: sphere(x) + rng.normal())
    assert sphere(recommended.value) < sphere(optimizer.current_bests["minimum"].parameter.value)


def test_seeding_and_dump_in_mid_run(name, tmp_path):
    def points(optimizer):
        return [optimizer.tell(each := optimizer.ask(), sphere(each.value)) or each.value.tolist() for _ in range(70)]

    first, second = make(name=name), make(name=name)
    assert points(first) == points(second) != points(make(name=name, seed=1))
    second.dump(tmp_path / "dump")
    assert points(first) == points(ng.optimizers.registry[name].load(tmp_path / "dump"))


def test_configured_variants():
    variant = adapter.ConfiguredEDA("ESTDA", dof=3, population=20)
    optimizer = variant(2, budget=30)
    optimizer.minimize(lambda x: x @ x)
    assert core_of(optimizer).options["dof"] == 3
    assert type(variant)(**variant.config()) == variant
    with pytest.raises(TypeError, match="unknown option"):
        adapter.ConfiguredEDA("UMDA", dof=3)
