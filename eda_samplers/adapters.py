"""In a checkout, makes the sibling folder `adapters/` importable as `eda_samplers.adapters`."""

from pathlib import Path

__path__ = [str(Path(__file__).resolve().parent.parent / "adapters")]
