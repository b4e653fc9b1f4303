"""Every gate in each form of its arguments, for the tests that loop over the whole table."""

import cmath
import math

import numpy as np
from scipy.stats import unitary_group

import shared_core as sc
from shared_core import cos, momentum, pauli, shift, sin
from shared_core.gates.subcircuit import Subcircuit as Subcircuit
from tests.qpe.unitaries import ISING, kicks, layer


def random_unitary(size, seed):
    return unitary_group.rvs(size, random_state=seed)


def cubic(ell):
    return 0.1 * ell**3 - 0.4 * ell


def coupled(first, second):
    return 0.3 * first * second**2 + 0.2 * first


_NAMES = ["I", "H", "S", "SDG", "T", "TDG", "X", "Y", "Z", "CX", "CZ", "SWAP"]
_MIXED = pauli("XY") * sin(0) + 0.3 * momentum(0) ** 2 + 0.7 * pauli("Z", [1]) * cos({0: 1, 1: -2})
_CURRENT = momentum(0) * cos(0) + cos(0) * momentum(0)

# Pairs (gate, cutoffs). Every gate here can be pickled.
CASES = [
    *((sc.QubitGate(name), ()) for name in _NAMES),
    (sc.QubitGate(random_unitary(2, 1)), ()),
    (sc.QubitGate(random_unitary(4, 2)), ()),
    (sc.QubitGate(random_unitary(8, 3)), ()),
    (sc.PauliRotation("Y", 0.7), ()),
    (sc.PauliRotation("XIZ", -1.9), ()),
    (sc.PauliRotation("ZY", sc.turns(5, 4)), ()),
    (sc.PauliRotation("I", 0.4), ()),
    (sc.RotorX(1), (2,)),
    (sc.RotorX(-2), (3,)),
    (sc.RotorX(7), (1,)),
    (sc.RotorX(0), (1,)),
    (sc.RotorX(1), (0,)),
    (sc.RotorZ(0.37), (2,)),
    (sc.RotorZ(sc.turns(1, 3)), (4,)),
    (sc.Displacement(2, 0.6), (2,)),
    (sc.Displacement(-1, 1.3, adjoint=True), (3,)),
    (sc.PAR(), (2,)),
    (sc.SUM(), (1, 2)),
    (sc.SUM(-2), (3, 1)),
    (sc.SUM(3), (2, 2)),
    (sc.RotorSwap(), (2, 2)),
    (sc.LatticeMap([[-1]]), (2,)),
    (sc.LatticeMap([[2, 1], [1, 1]]), (2, 2)),
    (sc.LatticeMap([[0, 1, 0], [1, 0, -2], [0, 1, 1]]), (1, 1, 1)),
    (sc.QUAD(0.83), (3,)),
    (sc.QUAD(math.pi), (2,)),
    (sc.CPHS(0.41), (1, 2)),
    (sc.CPHS(sc.turns(-1, 8)), (3, 1)),
    (sc.QuadraticPhase([[0.9]]), (2,)),
    (sc.QuadraticPhase([[0.5, -1.1], [-1.1, 0.2]]), (2, 1)),
    (sc.FreeRotation(0.6), (3,)),
    (sc.FreeRotation(7.1, offset=0.3), (2,)),
    (sc.MomentumPhase(0.4), (1,)),
    (sc.MomentumPhase(0.2 * momentum(0) ** 3 + 0.5), (3,)),
    (sc.MomentumPhase(0.3 * momentum(0) * momentum(1) ** 2), (2, 1)),
    (sc.MomentumPhase({-2: 0.7, 1: -1.2, 9: 0.1}), (2,)),
    (sc.MomentumPhase({(1, -2): 0.7, (0, 1): 2.2}), (1, 2)),
    (sc.MomentumPhase(cubic), (3,)),
    (sc.MomentumPhase(coupled), (1, 2)),
    (sc.Gamma(), (2,)),
    (sc.Gamma("Y"), (1,)),
    (sc.Gamma("XZ"), (3,)),
    (sc.Gamma("YIX"), (1,)),
    (sc.ConditionalPhase(math.pi / 4), (3,)),
    (sc.ConditionalPhase(-0.9, "YX"), (2,)),
    (sc.MomentumSelect({-1: random_unitary(2, 4), 2: random_unitary(2, 5)}), (2,)),
    (sc.MomentumSelect({0: random_unitary(4, 6), 5: random_unitary(4, 7)}), (1,)),
    (sc.MomentumSelect({-1: random_unitary(2, 8), 0: random_unitary(2, 9)}, period=3), (3,)),
    (sc.MQR(0.8), (1,)),
    (sc.MQR({-2: 0.5, 1: -math.pi}, math.pi / 2), (2,)),
    (sc.MQR(7.3, {0: 0.4, -1: 2.0}), (1,)),
    (sc.MQR(math.pi * momentum(0), 0.3 * momentum(0) ** 2), (3,)),
    (sc.MQR(cubic, cubic), (2,)),
    (sc.PowerOracle(random_unitary(2, 10)), (3,)),
    (sc.PowerOracle(random_unitary(4, 11)), (2,)),
    (sc.PowerOracle([2, 0, 1, 3]), (2,)),
    (sc.PowerOracle(layer(2)), (2,)),
    (sc.PowerOracle(kicks(0.7)), (1, 2)),
    (sc.PowerOracle(sc.Evolution(ISING, 0.7)), (1,)),
    (sc.PowerOracle(np.eye(4)[[0, 1, 3, 2]]), (1,)),
    (sc.Cosine(0.9), (3,)),
    (sc.Cosine(-1.4, boundary="cyclic"), (2,)),
    (sc.Cosine(0.5), (0,)),
    (sc.Potential(cos(0, 0.3) + 0.5 * sin({0: 2}) + 0.2, 0.7), (3,)),
    (sc.Potential(cos({0: 1, 1: -1}) + sin(1), 0.6, boundary="cyclic"), (1, 2)),
    (sc.Potential(lambda x: math.exp(math.sin(x)), 0.4), (2,)),
    (sc.Potential(lambda x, y: math.cos(x) * math.sin(2 * y), -0.8), (1, 2)),
    (sc.Potential(cos(1), 0.5), (1, 2)),
    (sc.AnglePhase(lambda x: cmath.exp(2j * x - 0.7j * math.cos(x))), (3,)),
    (sc.AnglePhase((sin({0: 1, 1: 1}), (1, -1)), boundary="cyclic"), (2, 1)),
    (sc.AnglePhase((0.6 * cos(0), (-1,)), adjoint=True), (2,)),
    (sc.AnglePhase(1j * shift(0, 2)), (2,)),
    (sc.PSR("Z", cos(0), 0.8), (2,)),
    (sc.PSR("XY", sin(0) + 0.3, 0.5, boundary="cyclic"), (1,)),
    (sc.PSR("Y", lambda x, y: math.cos(x - y), -0.6), (2, 1)),
    (sc.CD(1, 0.45), (2,)),
    (sc.CD(-2, 1.2, adjoint=True), (3,)),
    (sc.CShift(1), (1,)),
    (sc.CShift(-3), (2,)),
    (sc.Hopping(0.7), (1,)),
    (sc.Hopping(1.1, delta=0.4, string=1), (2,)),
    (sc.Hopping(-0.6, delta=-2.0, string=2, boundary="cyclic"), (1,)),
    (sc.Plaquette(0.8), (1, 1, 1, 1)),
    (sc.Plaquette(0.5, signs=(1, -1, 1), boundary="cyclic"), (1, 2, 1)),
    (sc.Plaquette(-1.2, signs=(2, -1)), (3, 1)),
    (sc.Evolution(_MIXED, 0.6), (1, 2)),
    (sc.Evolution(_MIXED, -0.4, boundary="cyclic"), (2, 1)),
    (sc.Evolution(_CURRENT, 0.3), (3,)),
    (sc.Evolution(_CURRENT, 0.3, boundary="cyclic"), (2,)),
    (sc.Evolution(pauli("XZ") + 0.5 * pauli("Y"), 0.9), ()),
    (sc.Evolution(pauli("Z") * momentum(0) ** 2 + 1, 0.2), (2,)),
    (sc.PrepareRotor({0: 0.6j, -2: 0.48, 1: -0.64j}), (2,)),
    (sc.PrepareRotor({1: 0.6, -1: 0.8j}), (3,)),
    (sc.PrepareRotor({0: -1}), (1,)),
    (sc.RotorUnitary(random_unitary(3, 12), [2, -1, 0]), (2,)),
    (sc.RotorUnitary([[1j]], [-1]), (1,)),
    (sc.Controlled(sc.QubitGate(random_unitary(4, 13))), ()),
    (sc.Controlled(sc.SUM()), (2, 1)),
    (sc.Controlled(sc.Cosine(0.7)), (2,)),
    (sc.Controlled(sc.ConditionalPhase(0.5, "XZ")), (1,)),
    (sc.Controlled(sc.PrepareRotor({0: 0.6j, 1: 0.8})), (1,)),
    (sc.Controlled(sc.Controlled(sc.CD(1, 0.3))), (1,)),
    (sc.Displacement(2, 0.6, repeats=2), (2,)),
    (sc.CD(1, 0.45, adjoint=True, repeats=3), (1,)),
]

# Short, distinct test names, in the order of CASES.
IDS = [f"{index}-{gate.name}" for index, (gate, _) in enumerate(CASES)]


def noncommuting_box(j, k):
    return sc.Evolution(j * (momentum(0) - k) ** 2 - k * cos(0) + 0.3 * sin({0: 2}), 0.6)


def noncommuting_cyclic(j, k):
    h = j * pauli("XY") * sin(0) + k * pauli("Z", [1]) * cos({0: 1, 1: -1}) + momentum(0) ** 2
    return sc.Evolution(h, 0.5 - j / 4, boundary="cyclic")


def noncommuting_at_a_wall(j, k):
    return sc.Controlled(sc.Potential(j * cos(0) + k * sin(0), 0.7))


def noncommuting_qubits(j, k):
    return sc.Evolution(j * pauli("XZ") + k * pauli("Y"), 0.9)


def noncommuting_winding(j, k):
    return sc.AnglePhase((j * cos(0) + k * cos({0: 2}), (1,)), adjoint=True)


def cyclic_potential(j, k):
    return sc.Potential(j * cos(0) + k * sin({0: 2}) + 0.4, 0.7, boundary="cyclic")


def separate_rotors(j, k):
    return sc.PSR("XY", j * cos(0) + k * j * sin(1) + k, k)


def diagonal_evolution(j, k):
    return sc.Evolution(j * (momentum(0) - k) ** 2 * pauli("Z") + momentum(0), 0.8)


def polynomial_phase(j, k):
    return sc.MomentumPhase(j * (momentum(0) - k) ** 2 + momentum(1) / (j + 2))


def polynomial_rotation(j, k):
    return sc.MQR(j * momentum(0) + 0.2, k * momentum(0) ** 2)


# Pairs (a gate as a function of two coefficients of its operator, cutoffs).
OPERATOR_CASES = [
    (noncommuting_box, (3,)),
    (noncommuting_cyclic, (1, 2)),
    (noncommuting_at_a_wall, (2,)),
    (noncommuting_qubits, ()),
    (noncommuting_winding, (2,)),
    (cyclic_potential, (2,)),
    (separate_rotors, (1, 1)),
    (diagonal_evolution, (2,)),
    (polynomial_phase, (2, 1)),
    (polynomial_rotation, (2,)),
]
OPERATOR_IDS = [build.__name__ for build, _ in OPERATOR_CASES]


def repeats_gates(gate):
    """Whether it is an oracle that holds a circuit or a gate."""
    return isinstance(gate._arguments.get("unitary"), sc.Gate)
