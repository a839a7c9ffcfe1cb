"""The Optuna sampler beside related studies."""

import pickle

import optuna
import pytest

from eda_samplers import TAMEDA, Categorical, EDASampler, TAMEDASampler


def loss(x, kind):
    return (x - 3) ** 2 + 20 * (kind != "b")


def objective(trial):
    return loss(trial.suggest_float("x", -5, 5), trial.suggest_categorical("kind", ["a", "b", "c"]))


def earlier_study():
    """It maximizes on another scale, has other choices in another order, and has failed and pruned trials."""

    def reward(trial):
        x = trial.suggest_float("x", -8, 8)
        if trial.number == 3:
            raise ArithmeticError
        value = -100 * loss(x, trial.suggest_categorical("kind", ["b", "z", "c", "a"]))
        trial.report(value, 0)
        if trial.number == 5:
            raise optuna.TrialPruned
        return value

    study = optuna.create_study(study_name="march", direction="maximize", sampler=optuna.samplers.RandomSampler(0))
    study.optimize(reward, n_trials=50, catch=ArithmeticError)
    return study


def values_of(sampler, count):
    study = optuna.create_study(sampler=sampler)
    study.optimize(objective, n_trials=count)
    return [trial.value for trial in study.trials]


def test_the_very_first_trial_profits_and_the_sampler_pickles(caplog):
    sampler = TAMEDASampler(seed=0, related=[earlier_study(), optuna.create_study(study_name="empty")])
    copy = pickle.loads(pickle.dumps(sampler))
    values = values_of(sampler, 8)
    assert values[0] < 1
    assert caplog.text.count("with a value of kind that does not exist here") == 1
    assert "empty has no" in caplog.text
    assert values_of(copy, 8) == values
    assert "related=['march', 'empty']" in repr(sampler)


def test_an_optimizer_and_points_with_values_serve_too():
    space = {"x": (-5, 5), "kind": Categorical(["c", "a", "b"])}
    optimizer = TAMEDA(space, seed=0)
    points = optimizer.ask(30)
    values = [loss(**point) for point in points]
    optimizer.tell(points, values)
    declared = space | {"kind": Categorical(["a", "b", "c"])}
    for related in (optimizer, [(points, values)]):
        assert values_of(TAMEDASampler(seed=0, search_space=declared, related=related), 1)[0] < 1


def test_bad_arguments_are_refused_at_once():
    with pytest.raises(ValueError, match="need the default"):
        EDASampler("UMDA", related=earlier_study())
    with pytest.raises(TypeError, match="related study 1 must be"):
        TAMEDASampler(related=[3])
