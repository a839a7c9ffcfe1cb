"""What `pyproject.toml` says of the package is true."""

import tomllib

from packaging.requirements import Requirement

from helpers import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))


def packages_in(folder, name):
    """Return the import name of each folder that has modules."""
    folders = {module.parent.relative_to(folder) for module in folder.rglob("*.py")}
    return {".".join([name, *each.parts]) for each in folders}


def test_every_folder_is_in_the_list_of_packages():
    core = packages_in(ROOT / "eda_samplers", "eda_samplers")
    adapters = packages_in(ROOT / "adapters", "eda_samplers.adapters")
    assert PROJECT["tool"]["setuptools"]["packages"] == sorted(core | adapters)


def test_it_installs_beside_tools_that_need_filelock_3():
    requirements = {each.name: each for each in map(Requirement, PROJECT["project"]["dependencies"])}
    assert "3.30.0" in requirements["filelock"].specifier
    assert "3.29.0" not in requirements["filelock"].specifier  # it lacks lock_descriptor
