"""What a release stored opens whole: it gives the release's answers, and equals a fresh one."""

import functools
import gzip
import io
import json
import pickle
import pkgutil
import subprocess
import sys
from pathlib import Path

import cirq
import pytest
import qiskit
from packaging.version import Version
from qiskit import qpy

import cirq_rotor as cr
import qiskit_rotor as qr
import shared_core as sc
from tests.released import values

FOLDER = Path(__file__).with_name("0.1.0")


def read(name):
    return gzip.decompress((FOLDER / f"{name}.gz").read_bytes())


ANSWERS = json.loads(read("answers.json"))
PICKLES = pickle.loads(read("values.pickle"))
# No Qiskit reads the pickles or the QPY files of a later one.
needs_the_writers_qiskit = pytest.mark.skipif(
    Version(qiskit.__version__).release[:2]
    < Version(json.loads(read("versions.json"))["qiskit"]).release[:2],
    reason="the samples come from a later Qiskit",
)
fresh = functools.cache(values.pickled_values)


def assert_close(found, expected):
    if isinstance(expected, list):
        assert len(found) == len(expected)
        for pair in zip(found, expected, strict=True):
            assert_close(*pair)
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-12, abs=1e-12)
    else:
        assert found == expected


def assert_whole(name, value):
    assert_close(values.answers(value), ANSWERS[name])
    if isinstance(value, (sc.Circuit, sc.Operator, sc.SymplecticMap, cirq.Circuit)):
        assert value == fresh()[name]


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=[needs_the_writers_qiskit] * n.startswith("qiskit")) for n in PICKLES],
)
def test_a_pickle_opens(name):
    value = pickle.loads(PICKLES[name])
    assert type(value) is type(fresh()[name])
    assert_whole(name, value)
    assert_whole(name, pickle.loads(pickle.dumps(value)))


def test_a_pickled_function_or_class_is_the_public_one():
    found = pickle.loads(read("names.pickle"))
    assert len(found) > 250
    assert [path for path, value in found.items() if value is not pkgutil.resolve_name(path)] == []


def test_our_json_opens():
    loaded = sc.loads(read("values.json"))
    assert len(loaded) == 15
    for name, value in loaded.items():
        assert_whole(name, value)
    assert loaded["gates"] == pickle.loads(PICKLES["gates"]) == fresh()["gates"]


@needs_the_writers_qiskit
def test_qpy_opens():
    loaded = qpy.load(io.BytesIO(read("circuits.qpy")))
    for name, qc in zip(("qiskit", "qiskit dynamic"), loaded, strict=True):
        assert_whole(name, qc)
        assert qr.from_qiskit(qr.restore(qc)) == qr.from_qiskit(fresh()[name])


def test_cirq_json_opens():
    loaded = cirq.read_json(json_text=read("cirq.json").decode(), resolvers=cr.JSON_RESOLVERS)
    assert len(loaded) == 4
    for name, value in loaded.items():
        assert_whole(name, value)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("qiskit dynamic", marks=needs_the_writers_qiskit),
        "cirq dynamic",
        "sparse state",
    ],
)
def test_a_pickle_opens_before_anything_is_imported(name):
    script = "import pickle, sys; pickle.load(sys.stdin.buffer)"
    subprocess.run([sys.executable, "-c", script], input=PICKLES[name], check=True)
