"""Writes `reference.md` from the docstrings. Run it after changing one."""

import inspect
import re
from pathlib import Path

import eda_samplers
from eda_samplers import plots
from eda_samplers.adapters import gest, nevergrad
from eda_samplers.analysis.front import Front
from eda_samplers.analysis.history import History
from eda_samplers.analysis.validation import CrossValidation
from eda_samplers.optimizer import Optimizer

NEED_EXTRAS = ["EDASampler", "TAMEDASampler", "StopEarly", "EDASearchCV", "EDAMinimizer"]
INTERNAL = {"from_record", "internals"}


def sections():
    top = {name: getattr(eda_samplers, name) for name in [*eda_samplers.__all__, *NEED_EXTRAS]}
    returned = {name: top.pop(name) for name in ("Optimizer", "History", "Front", "CrossValidation")}
    algorithms = {name: each for name, each in top.items() if inspect.isclass(each) and issubclass(each, Optimizer)}
    spaces = {name: each for name, each in top.items() if ".space." in each.__module__}
    return {
        "Every optimizer, and what it returns": returned,
        "Algorithms": algorithms,
        "Parameters and rules": spaces,
        "Functions and adapters": {name: each for name, each in top.items() if name not in algorithms | spaces},
        **{
            f"`{module.__name__}`": {name: getattr(module, name) for name in module.__all__}
            for module in (plots, nevergrad, gest)
        },
    }


def signature(name, item):
    """Without the types, which an editor shows."""
    parameters = [each for each in inspect.signature(item).parameters.values() if each.name not in ("self", "cls")]
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in parameters])
    return name + re.sub(r"<[^>]*>", "...", str(bare))


def prose(item):
    """A docstring as Markdown: each of its arguments or attributes becomes an entry of a list."""
    text = inspect.cleandoc(item.__doc__ or "")
    text = re.sub(r"^    (\**\w+): ", r"- `\1`: ", text, flags=re.MULTILINE)
    text = re.sub(r"^(Args|Attributes):\n", "", text, flags=re.MULTILINE)
    text = re.sub(r"^Returns:\n +", "Returns: ", text, flags=re.MULTILINE)
    text = re.sub(r"^Raises:\n", "Raises:\n\n", text, flags=re.MULTILINE)
    return re.sub(r"\n {4,}", "\n  ", text)


def members(kind):
    """Those that it adds to the classes that have an entry, or that belong to another library."""
    ours = [
        base
        for base in kind.__mro__
        if base.__module__.startswith("eda_samplers") and (base is kind or base is not Optimizer)
    ]
    found = {name: each for base in reversed(ours) for name, each in vars(base).items()}
    for name, member in found.items():
        is_documented = (
            (callable(member) or isinstance(member, property)) and not inspect.isclass(member) and member.__doc__
        )
        if is_documented and not name.startswith("_") and name not in INTERNAL:
            yield name, member


def entry(name, item):
    is_made_by_users = item not in (History, Front, CrossValidation) and callable(item)
    shares_arguments = inspect.isclass(item) and issubclass(item, Optimizer) and item is not Optimizer
    yield f"### {name}"
    if shares_arguments:
        options = ", ".join(f"`{each}`" for each in item.OPTIONS)
        yield f"It takes the arguments of `Optimizer`, and the options {options}."
    elif is_made_by_users and (inspect.isclass(item) or inspect.isfunction(item)):
        yield f"`{signature(name, item)}`"
    yield prose(item)
    for member_name, member in members(item) if inspect.isclass(item) else ():
        shown = member_name if isinstance(member, property) else signature(member_name, member)
        yield f"**`{name}.{shown}`**"
        yield prose(member)


def page():
    parts = ["# Reference", "Every public name, from its docstring. `docs/make_reference.py` writes this page."]
    for title, items in sections().items():
        parts += [f"## {title}", *(part for name, item in items.items() for part in entry(name, item))]
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("reference.md").write_text(page(), "utf-8")
