"""What the wheel holds. `make check-install` goes on to install it and run it."""

import ast
import configparser
import subprocess
import sys
import tomllib
import zipfile
from importlib import metadata

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from qiskit_rotor.building.gate import instruction_name
from shared_core.gates import GATES
from tools.check_install import ROOT, copy_source, lower_bounds
from tools.public_api import PACKAGES


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", folder]
    subprocess.run([*command, copy_source(folder)], check=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_the_wheel_holds_the_three_packages_with_their_types_and_nothing_else(wheel):
    modules = {
        path.relative_to(ROOT).as_posix()
        for package in PACKAGES
        for path in (ROOT / package).rglob("*.py")
    }
    types = {f"{package}/py.typed" for package in PACKAGES}
    types |= {"qiskit_rotor/gates.pyi", "cirq_rotor/gates.pyi"}
    assert {name for name in wheel if ".dist-info/" not in name} == modules | types


def test_the_wheel_has_a_synthesis_plugin_for_every_gate(wheel):
    points = configparser.ConfigParser()
    points.read_string(next(v for k, v in wheel.items() if k.endswith("entry_points.txt")).decode())
    plugins = dict(points["qiskit.synthesis"])
    assert set(plugins) == {f"{instruction_name(name)}.default" for name in GATES}
    for name, value in plugins.items():
        assert hasattr(metadata.EntryPoint(name, value, "qiskit.synthesis").load(), "run")


def test_every_dependency_has_a_lower_bound_to_test():
    assert any(pin.startswith("qiskit==") for pin in lower_bounds())


def test_every_library_that_the_packages_import_is_declared():
    imported = {
        (node.module if isinstance(node, ast.ImportFrom) else alias.name).partition(".")[0]
        for package in PACKAGES
        for path in (ROOT / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, (ast.Import, ast.ImportFrom))
        for alias in node.names
    }
    declared = {Requirement(pin).name for pin in lower_bounds()}
    owners = metadata.packages_distributions()
    for name in imported - sys.stdlib_module_names - set(PACKAGES):
        assert declared & set(map(canonicalize_name, owners[name])), name


def test_the_citation_has_the_packages_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert f"\nversion: {project['version']}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
