"""One of each thing that users can store, and the questions that a stored one must still answer.

The release being recorded runs this file too, so it uses only public names.
"""

import math

import cirq
import numpy as np
import sympy
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter

import cirq_rotor as cr
import qiskit_rotor as qr
import shared_core as sc
from shared_core import clifford, control, gauge, noise, qft, qpe
from tests.storage import samples

L = sc.momentum(0)
H = (L - 0.25) ** 2 - 2.5 * sc.cos(0) + 0.3 * sc.pauli("Y", [0]) * sc.sin(0)
H_PAIR = L**2 + sc.pauli("X") * sc.cos({0: 1, 1: -1})
LINK = cr.Rotor("link", 1)


def _dynamic_circuit(cutoffs):
    c = sc.Circuit(2, cutoffs, global_phase=0.25)
    c.append(sc.PrepareRotor({-2: 0.6, 1: 0.48, 2: 0.64}), rotors=[0])
    c.append(sc.QubitGate("H"), [0])
    c.append(sc.Evolution(H, sc.Parameter("t")), [1], [0])
    c.append(sc.MomentumPhase(0.1 * (L - 3) ** 3), rotors=[0])
    c.measure("s", [0], [0], modulo=3)
    c.measure("m", rotors=[1], error=noise.ReadoutError(0.3))
    c.append(sc.CD(-sc.outcome("m"), sc.Parameter("t") * sc.outcome("s", 1)), [1], [0])
    c.append(sc.Gamma("XY"), [1, 0], [0], when={"m": -1})
    c.append(noise.Dephasing(0.1), rotors=[0], when={sc.outcome("m") % 2: 0})
    c.append(noise.Relaxation(0.2), rotors=[0])
    c.snapshot("e", sc.cos(0))
    c.reset(rotors=[1])
    c.postselect(0, rotors=[1], modulo=2)
    c.measure("q", [1])
    c.measure_angle("a", 0)
    return c


def _clifford_state():
    c = sc.Circuit(3, [None, None])
    c.append(sc.PrepareRotor({-1: 0.6, 2: 0.8j}), rotors=[0])
    for qubit in range(3):
        c.append(sc.QubitGate("H"), [qubit])
    c.append(sc.QubitGate("CZ"), [0, 2])
    c.measure("m", [2])
    c.append(sc.Gamma("YZX"), [0, 1, 2], [0])
    c.append(sc.SUM(10**20), rotors=[0, 1])
    c.append(sc.QUAD(0.3), rotors=[0])
    return sc.simulate(c, method="clifford", seed=1)


def _model():
    return gauge.Model(gauge.Lattice.square(sites=(2, 2)), g2=0.8, mass=1.5, cutoff=1)


def _qiskit_circuit():
    t = Parameter("t")
    q, link = QuantumRegister(2, "q"), qr.RotorRegister(2, "link")
    qc = QuantumCircuit(q, link)
    qc.h(0)
    qc.sx(1)
    qc.append(qr.CShift(1), [q[0], link])
    qc.append(qr.Cosine(t / 2), [link])
    qc.append(qr.FreeRotation(0.3, 0.25), [link])
    qc.append(qr.RotorX(1).power(2).control(1, ctrl_state=0), [q[1], link])
    qr.measure(qc, link, key="s", modulo=3)
    qr.append(qc, qr.RotorX(-sc.outcome("s")), [link])
    qr.measure(qc, link, key="m")
    return qc


def _cirq_circuit():
    q, link, other = cirq.LineQubit(0), cr.Rotor("link", 2), cr.Rotor("other", 1)
    return cirq.Circuit(
        cirq.H(q),
        cr.Cosine(sympy.Symbol("t") / 20)(link),
        cr.CShift(1)(q, link),
        cr.RotorZ(sc.turns(1, 3))(link).controlled_by(q),
        cr.RotorX(1).controlled(control_values=[0])(q, other),
        cr.measure(link, key="s", modulo=2),
        cirq.CircuitOperation(cirq.FrozenCircuit(cr.PAR()(other))).with_classical_controls(
            cr.when({"s": 1})
        ),
        cr.measure(q, other, key="m"),
    )


def json_values():
    """What our own JSON holds."""
    run = {"t": 0.3}
    return {
        "gates": samples.gates(),
        "circuit": samples.circuit(),
        "dynamic circuit": _dynamic_circuit([3, 1]),
        "operator": H,
        "expression": np.sin(sc.Parameter("a")) / 3 + 1,
        "exact angle": sc.turns(1, 3),
        "channels": (noise.Dephasing(0.1), noise.Kraus([np.eye(2)]), noise.MomentumDiffusion(0.2)),
        "noise model": samples.noise_model(),
        "readout error": noise.ReadoutError(0.125),
        "given states": samples.states(),
        "dense state": sc.simulate(_dynamic_circuit([3, 1]).bind(run), seed=1, tolerance=2),
        "sparse state": sc.simulate(
            _dynamic_circuit([None, None]).bind(run), seed=1, method="sparse", tolerance=None
        ),
        "clifford state": _clifford_state(),
        "gauge state": _model().ground_state(),
        "shots": samples.shots(),
    }


def qiskit_circuits():
    """What QPY holds."""
    return {"qiskit": _qiskit_circuit(), "qiskit dynamic": qr.to_qiskit(_dynamic_circuit([2, 1]))}


def cirq_values():
    """What Cirq's JSON holds."""
    model = noise.NoiseModel()
    model.add(noise.Dephasing(0.1), ["Gamma", "H"])
    return {
        "cirq": _cirq_circuit(),
        "cirq dynamic": cr.to_cirq(_dynamic_circuit([2, 1])),
        "cirq noise model": cr.RotorNoiseModel(model),
        "cirq result": cr.RotorSimulator(seed=1, tolerance=None).run(_cirq_circuit(), {"t": 1}, 9),
    }


def pickled_values():
    """All of the above, and what only a pickle holds."""
    mixed = sc.Circuit(1, [None])
    mixed.append(sc.Gamma("Y"), [0], [0])
    mixed.append(sc.QUAD(sc.turns(1, 7)), rotors=[0])
    probe = qpe.cosine_probe(7)
    return {
        **json_values(),
        **qiskit_circuits(),
        **cirq_values(),
        "qiskit gates": (qr.Gamma("XZ"), qr.Cosine(0.5, cutoff=2), qr.RotorRegister(3, "r")),
        "cirq gates": (cr.Gamma("XZ"), cr.Cosine(0.5, cutoff=2), cr.Rotor("r", 3)),
        "decoded": qr.Decoded({"m": np.array([[-1], [-4]])}, np.array([True, False]), 3),
        "symplectic map": sc.SymplecticMap.random(2, 2, seed=1),
        "clifford": clifford.Clifford.from_circuit(mixed),
        "weyl": clifford.Weyl([1, 0], [2], [sc.turns(1, 4)]),
        "report": sc.CD(0, math.pi / 2).clifford_report(),
        "lattice": gauge.Lattice.square(sites=(3, 2)),
        "model": _model(),
        "probe": probe,
        "estimate": qpe.from_samples([0.9, 1.0, 1.1], probe),
        "codes": (qft.AngleCode(4, kappa=10), qft.MomentumCode(4, {0: 0.6, -1: 0.8})),
        "mixed phase": qft.mixed_phase(0.5, qft.AngleCode(2, kappa=4)),
        "resources": qft.resources(mixed),
        "synthesis": control.synthesize(sc.Gamma(), window=2),
        "convergence": sc.converge(lambda cutoff: 2.0**-cutoff),
        "sector state": sc.evolve(
            H_PAIR, sc.State.from_amplitudes({((0,), (1, -1)): 1}, [2, 2]), [0.5]
        )[0],
        "evolved gauge state": _model().evolve([0.5])[0],
        "potential": sc.Potential(math.cos, 0.5),
        "qiskit engines": (qr.RotorBackend(tolerance=0.5), qr.RotorSampler(seed=1)),
        "cirq simulator": cr.RotorSimulator(seed=1, tolerance=None),
        "cirq qubit circuit": cr.to_qubits(cirq.Circuit(cr.PAR()(LINK), cirq.measure(LINK))),
        "cirq trial": cr.RotorSimulator().simulate(cirq.Circuit(cr.RotorX(1)(LINK))),
    }


def _shots(circuit):
    bound = circuit.bind([0.3] * len(circuit.parameters))
    # Which engine is the default, and so what it draws, may change with the release.
    return sc.sample(bound, 6, seed=1, method="dense", tolerance=None)


def _gate(gate):
    bound = gate.bind(dict.fromkeys(gate.parameters, 0.3)) if gate.parameters else gate
    return [gate.name, bound.matrix([2] * gate.num_rotors)]


def _circuit(circuit):
    wires = [(item.name, item.qubits, item.rotors) for item in circuit]
    return [circuit.cutoffs, [p.name for p in circuit.parameters], wires]


def _state(state):
    first = sc.momentum(0) ** 2 + sc.cos(0) * sc.pauli("Z", [0])
    record = state.truncation_error, state.snapshots, state.measurements
    resumed = sc.simulate(sc.Circuit(state.num_qubits, state.cutoffs), state, tolerance=None)
    return [state.amplitudes(), state.expectation(first), record, resumed.fidelity(state)]


def _shot_count(sampler):
    qc = QuantumCircuit(link := qr.RotorRegister(1))
    qr.measure(qc, link, key="m")
    return sampler.run([qc], shots=3).result()[0].data.m.num_shots


_QUESTIONS = {
    sc.Gate: _gate,
    sc.Circuit: _circuit,
    sc.State: _state,
    sc.Operator: lambda h: h.to_sparse([3]).toarray(),
    sc.SymplecticMap: lambda s: [s.M, s.A, s.C, s.Theta, s.invariants, s.inverse().A],
    noise.Channel: lambda channel: np.sum(abs(channel.kraus([1] * channel.num_rotors)) ** 2, 0),
    noise.NoiseModel: lambda model: [len(model.rules), model.readout.p],
    noise.ReadoutError: lambda error: error.confusion(cutoff=1),
    clifford.Weyl: lambda w: [w.q, w.m, w.phi, w.phase, (w @ w).m],
    clifford.Clifford: lambda c: c.conjugate(clifford.Weyl([1, 0], [1], [0.5])),
    type(sc.PAR().clifford_report()): lambda r: [r.verdict, r.global_phase, r.gates],
    gauge.Lattice: lambda lattice: [lattice.links, lattice.plaquettes],
    gauge.Model: lambda model: [model.energies(2), len(model.trotter_circuit(1, 2))],
    qpe.Probe: lambda probe: [probe.amplitudes, probe.energy],
    qpe.Estimate: lambda found: [found.phases, found.intervals, found.covers(1.02)],
    qft.AngleCode: lambda code: code.state(1).amplitudes(),
    qft.MomentumCode: lambda code: code.state(1).amplitudes(),
    type(qft.resources(sc.Circuit())): lambda sheet: str(sheet).split(),
    type(sc.converge(lambda _: 0)): lambda table: [table.converged, table.value, table.rows],
    control.Synthesis: lambda done: [done.circuit, done.layers, done.window],
    QuantumCircuit: lambda qc: [qr.from_qiskit(qc), _shots(qr.from_qiskit(qc))],
    qr.RotorGate: lambda gate: [gate.core, gate.cutoffs],
    qr.RotorRegister: lambda register: [register.name, register.cutoff],
    qr.Decoded: lambda decoded: [decoded.samples, decoded.valid, decoded.discarded],
    cirq.Circuit: lambda circuit: [cr.from_cirq(circuit), _shots(cr.from_cirq(circuit))],
    cr.RotorGate: lambda gate: [gate.core, gate.cutoffs],
    cr.Rotor: lambda rotor: [rotor.name, rotor.cutoff],
    qr.RotorBackend: lambda backend: backend.options.tolerance,
    qr.RotorSampler: _shot_count,
    cr.RotorSimulator: lambda simulator: simulator.simulate(cirq.Circuit(cr.RotorX(2)(LINK))),
    cirq.SimulationTrialResult: lambda trial: trial.state.amplitudes(),
    cr.QubitCircuit: lambda lowered: lowered.decode(cirq.Simulator().run(lowered.circuit)),
    cr.RotorResult: lambda result: result.measurements,
    cr.RotorNoiseModel: lambda model: cr.from_cirq(
        cirq.Circuit(cr.Gamma()(cirq.q(0), cr.Rotor("r", 1))).with_noise(model)
    ),
}


def answers(value):
    """What a value says through its public methods, as nested lists of numbers and text."""
    for kind, ask in _QUESTIONS.items():
        if isinstance(value, kind):
            return answers(ask(value))
    if hasattr(value, "items"):
        return sorted(
            ([str(key), answers(item)] for key, item in value.items()), key=lambda p: p[0]
        )
    if isinstance(value, (np.ndarray, np.generic)):
        return answers(value.tolist())
    if isinstance(value, (list, tuple)):
        return [answers(item) for item in value]
    if isinstance(value, complex):
        return [value.real, value.imag]
    if hasattr(value, "bind"):
        return value.bind(dict.fromkeys(value.parameters, 0.3))
    return float(value) if isinstance(value, float) else value
