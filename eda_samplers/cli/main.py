"""The command's entry and its exit codes: 0 for success, 1 for a refusal, 2 for wrong usage, 130 for Ctrl-C."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from .arguments.parser import parse

REFUSED = 1
INTERRUPTED = 130  # as a shell reports SIGINT
CLOSED_PIPE = 141  # and SIGPIPE

# The module of each command that has none of its own name.
_MODULES = {
    "init": "setup",
    "change": "setup",
    "withdraw": "remove",
    "delete": "remove",
    "predict": "ask",
    "report": "plot",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, by default that of `sys.argv`, and return its exit code."""
    flags = parse(sys.argv[1:] if arguments is None else arguments)
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        # Only now, because most commands need SciPy, which is slow to import.
        module_name = _MODULES.get(flags.command, flags.command)
        module = import_module(f".commands.{module_name}", __package__)
        getattr(module, flags.command)(flags)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return CLOSED_PIPE
    except (ValueError, OSError, ModuleNotFoundError) as error:
        print(f"eda-samplers: {_message(error)}", file=sys.stderr)
        return REFUSED
    except KeyboardInterrupt:
        return INTERRUPTED
    return 0


def _message(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)
