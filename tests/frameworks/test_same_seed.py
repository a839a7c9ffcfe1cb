"""The same seed gives the same points in every process, although each orders a set of strings in its own way."""

import json
import os
import subprocess
import sys
from pathlib import Path

STUDIES = Path(__file__).with_name("seeded_studies.py")


def points_with(hash_seed):
    environment = os.environ | {"PYTHONHASHSEED": str(hash_seed)}
    return json.loads(subprocess.check_output([sys.executable, STUDIES], env=environment, timeout=600))


def test_the_points_do_not_depend_on_pythons_hash_seed():
    first = points_with(hash_seed=1)
    assert len(first) == 5
    assert points_with(hash_seed=2) == first
