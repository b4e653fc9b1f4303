"""The values in version_*.json. Such a file is never rewritten: a new version gets a new one."""

from fractions import Fraction

import numpy as np

import shared_core as sc
from shared_core import noise

A, B = sc.Parameter("a"), sc.Parameter('β "</script>\n')
FLIP = [[0, 1j], [1j, 0]]


def gates():
    wave = sc.cos({0: 1, 1: -2}) + 0.25
    return (
        sc.QubitGate("CX"),
        sc.QubitGate(FLIP),
        sc.PauliRotation("XZ", np.sin(A) / 3 + abs(B) ** 2),
        sc.RotorX(-(2**70)),
        sc.RotorZ(sc.turns(1, 3)),
        sc.Displacement(2, -A, adjoint=True),
        sc.PAR(),
        sc.SUM(-2),
        sc.RotorSwap(),
        sc.LatticeMap([[2, 1], [1, 1]]),
        sc.QUAD(A * Fraction(2, 7)),
        sc.CPHS(0.1),
        sc.QuadraticPhase([[0.5, A], [A, 0]]),
        sc.FreeRotation(0.5, offset=0.25),
        sc.MomentumPhase({(1, -1): 0.5, (0, 2): B}),
        sc.Gamma("XY"),
        sc.ConditionalPhase(0.5, "Y"),
        sc.MomentumSelect({1: FLIP}, period=3),
        sc.MQR(0.5 * sc.momentum(0) ** 2, {-1: 0.25}),
        sc.PowerOracle(FLIP),
        sc.Cosine(0.5, boundary="cyclic"),
        sc.Potential(wave, 0.5),
        sc.AnglePhase((wave, (1, 0))),
        sc.PSR("XX", sc.sin(0), 0.5),
        sc.CD(1, 0.5),
        sc.CShift(-1),
        sc.Hopping(0.5, 0.25, string=1),
        sc.Plaquette(0.5, signs=(1, -1)),
        sc.Evolution(sc.pauli("Y", [1]) * sc.sin(0) + sc.momentum(1) ** 2, A),
        sc.PrepareRotor({-1: 0.6, 2: 0.8j}),
        sc.RotorUnitary(FLIP, (2, -1)),
        sc.Controlled(sc.Controlled(sc.RotorX(1))),
    )


def circuit():
    c = sc.Circuit(qubits=2, cutoffs=[3, None], global_phase=A / 2)
    c.append(sc.Gamma("XZ"), qubits=[1, 0], rotors=[1])
    c.snapshot("e", sc.pauli("Z", [1]) * sc.momentum(1))
    c.measure("m", qubits=[0], rotors=[1])
    c.measure("s", rotors=[0], modulo=3, error=noise.ReadoutError(0.125))
    c.measure("parity", rotors=[0], modulo=2)
    c.append(sc.RotorX(-(sc.outcome("s") % 2) // 1), rotors=[0], when={"m": (1, -2)})
    c.append(sc.RotorZ(sc.outcome("m", 1) * 0.5), rotors=[0])
    c.append(noise.Dephasing(0.25), rotors=[0], when={"s": 1})
    c.append(noise.MomentumDiffusion(0.25), rotors=[1])
    c.append(noise.Relaxation(0.25), rotors=[0])
    c.append(noise.Kraus([np.diag([1, 0]), np.diag([0, 1])]), qubits=[1])
    c.postselect([0, 1], qubits=[0], rotors=[1], modulo=2)
    c.reset(qubits=[0], rotors=[0])
    c.measure_angle("θ", rotor=1)
    return c


def states():
    return (
        sc.State.from_array(np.array([[0, 0.6, 0], [0, 0, 0.8j]]), 1, [1]),
        sc.State.from_amplitudes({((1,), (2**70, -1)): 0.6, ((0,), (0, 1)): 0.8}, [None, 1]),
    )


def shots():
    return {
        "m": np.array([[1, -2], [0, 100]]),
        "θ": np.array([[0.5], [6.25]]),
        "huge": np.array([[2**70], [-1]], dtype=object),
    }


def noise_model():
    model = noise.NoiseModel()
    model.add(noise.Dephasing(0.25), gates=["Gamma", "CX", sc.RotorX(1), "measure"])
    model.add(noise.Relaxation(0.5))
    model.add(noise.ReadoutError(0.125))
    return model


def everything():
    return {
        "gates": gates(),
        "circuit": circuit(),
        "states": states(),
        "shots": shots(),
        "noise": noise_model(),
    }


def mixed_state():
    c = sc.Circuit(qubits=1, cutoffs=[1, None])
    c.append(sc.RotorX(5), rotors=[1])
    c.append(sc.Cosine(0.5), rotors=[0])
    c.append(sc.Gamma("X"), [0], [0])
    c.append(sc.noise.Relaxation(0.25), rotors=[0])
    c.snapshot("ell", sc.momentum(0) ** 2)
    return sc.simulate(c, method="density_matrix", tolerance=np.inf)


def chain_state():
    c = sc.Circuit(qubits=2, cutoffs=[1, None])
    c.append(sc.RotorX(5), rotors=[1])
    c.append(sc.Cosine(0.5), rotors=[0])
    c.append(sc.Hopping(0.7), [0, 1], [0])
    c.append(sc.Evolution(sc.cos({0: 1, 1: -1}), 0.4), rotors=[0, 1])
    return sc.simulate(c, ((0, 1), (0, 0)), method="mps", bond=2, tolerance=np.inf)


def added_in_version_2():
    far = 0.1 * (sc.momentum(0) - 10**9) ** 3
    c = sc.Circuit(qubits=2, cutoffs=[None])
    c.append(sc.Evolution(A * sc.cos(0) + np.sin(B) * far, 0.5), rotors=[0])
    c.append(sc.CD(1, 0.5) ** 3, [0], [0])
    c.measure_pauli("m", "XY", [0, 1])
    c.measure("m", [1], when={"m": 1})
    c.reset([0], when={"m": 0})
    return {"operator": far, "circuit": c}
