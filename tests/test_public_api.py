"""Every public name is documented, with an example. pytest runs the examples as doctests."""

import doctest
import inspect
import subprocess
import sys

import pytest

from shared_core.gates import GATES
from tools import public_api

OBJECTS = {
    f"{module}.{name}": value
    for module in public_api.public_names()
    for name, value in public_api.own_names(module).items()
    if callable(value)
}


def test_the_search_finds_packages_and_subpackages():
    expected = {"shared_core.simulate", "shared_core.gauge.Model", "qiskit_rotor.qpe.estimate"}
    assert expected | {"cirq_rotor.Gamma"} <= set(OBJECTS)


@pytest.mark.parametrize("path", OBJECTS)
def test_a_function_or_class_has_a_docstring_with_an_example(path):
    assert OBJECTS[path].__doc__
    # An adapter's gate takes its text from the core's, and refers to the example there.
    value = GATES.get(path.rpartition(".")[2], OBJECTS[path])
    assert doctest.DocTestParser().get_examples(value.__doc__)


@pytest.mark.parametrize("path", [path for path in OBJECTS if inspect.isclass(OBJECTS[path])])
def test_methods_and_properties_have_docstrings(path):
    values = {name: getattr(OBJECTS[path], name) for name in public_api.members(OBJECTS[path])}
    described = {n: v for n, v in values.items() if callable(v) or isinstance(v, property)}
    assert [name for name, value in described.items() if not inspect.getdoc(value)] == []


def test_the_reference_has_an_entry_for_every_name(tmp_path):
    public_api.write_pages(tmp_path)
    for names in public_api.public_names().values():
        for value in names.values():
            module, _, name = public_api.home(value).rpartition(".")
            assert f":: {name}\n" in (tmp_path / f"{module}.rst").read_text(encoding="utf-8")


def test_the_subpackages_are_listed_before_they_are_imported():
    script = (
        "import sys, shared_core as sc\n"
        "assert {'clifford', 'control', 'gauge', 'plots', 'qft', 'qpe', 'Gamma'} <= set(dir(sc))\n"
        "assert 'shared_core.gauge' not in sys.modules and not hasattr(sc, 'nothing')\n"
        "assert sc.gauge.Model.__name__ == 'Model'"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
