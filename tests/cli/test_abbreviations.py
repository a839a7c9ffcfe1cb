"""An abbreviation that has worked in a release keeps its meaning, whatever flags are added."""

import argparse

import pytest

from eda_samplers.cli.arguments import parser as arguments

SPACE = "space float log-float int log-int choice"
READING = "decimal percent censored encoding sheet"
GOALS = "maximize minimize result-column objective threshold constraint algorithm preset option seed budget"
# Every flag of each release but --help, oldest release first.
RELEASES = [
    {
        "init": f"{SPACE} maximize minimize algorithm preset option seed budget",
        "ask": "json output pending",
        "tell": "json id result set correct replicate decimal encoding sheet",
        "status": "json",
        "export": "json output force",
        "plot": "kind parameters output",
    },
    {
        "init": f"{SPACE} step rule forbid {GOALS}",
        "ask": "json output semicolons fixed pending",
        "tell": f"json id result set correct replicate result-column ignore-ids outside {READING}",
        "run": "budget jobs timeout residuals errors",
        "change": f"{SPACE} step rule forbid no-rules",
        "withdraw": "all",
        "delete": "",
        "status": "json",
        "export": "json output semicolons force",
        "plot": "kind parameters output",
    },
    {
        "init": f"from ignore write-space {SPACE} levels when candidates at-most step rule forbid {GOALS} {READING}",
        "ask": "json output semicolons fixed pending predict",
        "tell": f"json id result stderr set correct replicate result-column stderr-column ignore-ids outside {READING}",
        "run": "budget stop-early jobs timeout template result-file keep allow-failures residuals errors",
        "change": f"{SPACE} levels when candidates at-most step rule forbid fill {READING} no-rules",
        "withdraw": "all",
        "delete": "",
        "status": "json",
        "predict": f"json output semicolons {READING}",
        "report": "output",
        "export": "json output semicolons force",
        "plot": "kind parameters objective output",
    },
]
PREFERRED = {"predict": {"--s": "--semicolons"}}  # ambiguous by its letters, yet accepted in the third release


def working_prefixes(command):
    """Return the flag that each prefix has meant in any release."""
    meanings = dict(PREFERRED.get(command, {}))
    for release in RELEASES:
        if command not in release:
            continue
        flags = [f"--{name}" for name in ["help", *release[command].split()]]
        for flag in flags:
            for length in range(3, len(flag) + 1):
                prefix = flag[:length]
                if prefix == flag or [other for other in flags if other.startswith(prefix)] == [flag]:
                    assert meanings.setdefault(prefix, flag) == flag
    return meanings


def current_flags(command):
    (commands,) = (action for action in arguments.make_parser()._actions if action.choices)  # noqa: SLF001
    options = commands.choices[command]._option_string_actions  # noqa: SLF001
    return [flag for flag in options if flag.startswith("--")]


class RememberFlag(argparse.Action):
    def __call__(self, parser, namespace, values, option_string=None):
        namespace.meant = (option_string, values)


def parse_with(monkeypatch, command, flags):
    """Return a function that says which of these flags a command line means."""
    parser = argparse.ArgumentParser()
    subparser = parser.add_subparsers().add_parser(command, add_help=False)
    for flag in flags:
        subparser.add_argument(flag, action=RememberFlag, nargs="?")
    monkeypatch.setattr(arguments, "make_parser", lambda: parser)
    return lambda *words: arguments.parse([command, *words]).meant


@pytest.mark.parametrize("command", RELEASES[-1])
def test_every_prefix_that_has_worked_keeps_its_meaning(monkeypatch, command):
    meanings = working_prefixes(command)
    flags = current_flags(command)
    assert set(meanings.values()) <= set(flags)
    rivals = [f"{prefix}-rival" for prefix in meanings]
    meant = parse_with(monkeypatch, command, flags + rivals)
    for prefix, flag in meanings.items():
        assert meant(prefix) == (flag, None)
        assert meant(f"{prefix}=a=b") == (flag, "a=b")
    for flag in flags + rivals:  # this fails for a new flag whose whole name is an old abbreviation
        assert meant(flag) == (flag, None)


def test_abbreviations_on_real_command_lines(capsys):
    assert arguments.parse(["change", "r.eda", "--fi", "a=1"]).fill == [("a", "1")]
    assert arguments.parse(["ask", "r.eda", "--s"]).semicolons
    assert arguments.parse(["tell", "r.eda", "--id", "1", "--res", "-1e-3"]).result == ["-1e-3"]
    assert arguments.parse(["run", "r.eda", "--b", "5", "--", "solve", "--b"]).words == ["solve", "--b"]
    assert arguments.parse(["status", "--", "--j"]).run == "--j"
    with pytest.raises(SystemExit):
        arguments.parse(["tell", "r.eda", "--s", "a=1"])
    assert "ambiguous" in capsys.readouterr().err
