"""An option that is added to ``simulate`` and ``sample`` reaches the engine by every route."""

import inspect
import sys

import cirq
import pytest
from qiskit.circuit import Parameter
from qiskit_aer import AerSimulator

import cirq_rotor as cr
import qiskit_rotor as qr
import shared_core as sc

CORE = sc.Circuit(1)
CORE.append(sc.QubitGate("H"), [0])
CORE.measure("m", [0])
QC, CIRCUIT = qr.to_qiskit(CORE), cr.to_cirq(CORE)
SWEPT = QC.copy()
SWEPT.global_phase = Parameter("t")
Z = sc.pauli("Z")

ROUTES = {
    "sweep": lambda **o: sc.sweep(CORE, [{}], Z, **o),
    "trajectories": lambda **o: sc.trajectories(CORE, 1, **o),
    "qr.simulate": lambda **o: qr.simulate(QC, **o),
    "qr.sample": lambda **o: qr.sample(QC, **o),
    "backend": lambda **o: qr.RotorBackend(**o).run(QC),
    "backend.run": lambda **o: qr.RotorBackend().run(QC, **o),
    "backend=": lambda **o: qr.simulate(QC, backend=qr.RotorBackend(**o)),
    "sampler": lambda **o: qr.RotorSampler(**o).run([(SWEPT, [1, 2])]),
    "estimator": lambda **o: qr.RotorEstimator(**o).run([(QC, Z)]),
    "cr.simulate": lambda **o: cr.simulate(CIRCUIT, **o),
    "cr.sample": lambda **o: cr.sample(CIRCUIT, **o),
    "simulator=": lambda **o: cr.sample(CIRCUIT, simulator=cr.RotorSimulator(**o)),
    "simulator.run": lambda **o: cr.RotorSimulator(**o).run(CIRCUIT),
    "simulator.simulate": lambda **o: cr.RotorSimulator(**o).simulate(CIRCUIT),
    "expectations": lambda **o: cr.RotorSimulator(**o).simulate_expectation_values(CIRCUIT[:1], Z),
}


@pytest.fixture
def seen(monkeypatch):
    """The values of a new option ``novel`` that the two functions have been called with."""
    values = []

    def widened(function):
        def wider(*args, novel=None, **kwargs):
            values.append(novel)
            return function(*args, **kwargs)

        old = inspect.signature(function).parameters.values()
        wider.__signature__ = inspect.Signature(
            [*old, inspect.signature(wider).parameters["novel"]]
        )
        return wider

    for name, function in (("simulate", sc.simulate), ("sample", sc.sample)):
        wider = widened(function)
        for path, module in list(sys.modules.items()):
            if path.startswith("shared_core") and vars(module).get(name) is function:
                monkeypatch.setattr(module, name, wider)
    return values


@pytest.mark.parametrize("route", ROUTES)
def test_a_new_option_arrives(route, seen):
    ROUTES[route](novel=7)
    assert set(seen) == {7}


@pytest.mark.parametrize("route", ROUTES)
def test_an_unknown_option_is_named(route):
    with pytest.raises(TypeError, match="'novel'"):
        ROUTES[route](novel=7)


@pytest.mark.parametrize("option", [{"novel": 7}, {"method": "dense"}], ids=str)
def test_an_sdks_simulator_refuses_it(option, seen):
    with pytest.raises(ValueError, match="but backend= chooses another"):
        qr.sample(QC, backend=AerSimulator(), **option)
    with pytest.raises(ValueError, match="but simulator= chooses another"):
        cr.simulate(CIRCUIT, simulator=cirq.Simulator(), **option)
