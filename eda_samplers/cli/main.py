"""The command's entry and its exit codes: 0 for success, 1 for a refusal, 2 for wrong usage, 130 for Ctrl-C."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from .arguments.parser import parse

# The module of each command that has none of its own name.
MODULES = {
    "init": "setup",
    "change": "setup",
    "withdraw": "remove",
    "delete": "remove",
    "predict": "ask",
    "report": "plot",
}


def main(arguments: Sequence[str] | None = None) -> int:
    flags = parse(sys.argv[1:] if arguments is None else arguments)
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        # Only now, because most commands need SciPy, which is slow to import.
        module = import_module(f".commands.{MODULES.get(flags.command, flags.command)}", __package__)
        getattr(module, flags.command)(flags)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, OSError, ModuleNotFoundError) as error:
        message = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else error
        print(f"eda-samplers: {message}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
