"""Makes the folder `adapters/` importable in a checkout that lacks symbolic links, as on Windows.

Everywhere else, the package `eda_samplers/adapters` comes before this module.
"""

from pathlib import Path

__path__ = [str(Path(__file__).resolve().parent.parent / "adapters")]
