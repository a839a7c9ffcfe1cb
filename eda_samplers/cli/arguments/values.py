"""The forms that the values of flags can have."""

import argparse
import re


def assignment(text: str) -> tuple[str, str]:
    # The name itself may start with an equals sign.
    if not (match := re.fullmatch(r"(.+?)=(.*)", text, re.DOTALL)):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, got {text!r}")
    return match[1], match[2]
