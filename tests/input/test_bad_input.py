"""Bad input is refused at the call that caused it, by name, and changes nothing."""

import math

import numpy as np
import pytest

import shared_core as sc
from shared_core.states import momentum_state

a = sc.Parameter("a")
SHEAR = [[1, 1], [0, 1]]
TOO_FAR = sc.PrepareRotor({2: 1})

BAD_CALLS = [
    (lambda c: c.append(sc.RotorX(1), qubits=[0]), ValueError, "RotorX acts on 0 qubit"),
    (lambda c: c.append(sc.Gamma(), qubits=[0, 1]), ValueError, r"qubits=\[0, 1\]"),
    (lambda c: c.append(sc.QubitGate("H"), rotors=[0]), ValueError, r"rotors=\[0\]"),
    (lambda c: c.append(sc.SUM(), rotors=[1, 1]), ValueError, "repeats 1"),
    (lambda c: c.append(sc.QubitGate("CX"), [0, 0]), ValueError, "repeats 0"),
    (lambda c: c.append(sc.PAR(), rotors=[2]), ValueError, "out of range at 2"),
    (lambda c: c.append(sc.PAR(), rotors=[-1]), ValueError, "rotors.*-1"),
    (lambda c: c.append(sc.PAR, rotors=[0]), TypeError, "gate"),
    (lambda c: c.append(sc.RotorSwap(), rotors=[0, 1]), ValueError, "rotor 0 has 3, rotor 1 has 1"),
    (lambda c: c.append(sc.LatticeMap(SHEAR), rotors=[1, 0]), ValueError, "equal cutoffs"),
    (lambda c: c.append(TOO_FAR, rotors=[1]), ValueError, "cutoff 1 of rotor 1"),
    (lambda c: c.append(sc.Controlled(TOO_FAR), [0], [1]), ValueError, "cutoff 1 of rotor 1"),
    (lambda c: c.append(sc.RotorUnitary([[1]], [-4]), rotors=[0]), ValueError, "momentum -4"),
    (lambda c: c.measure("m", qubits=[0, 1]), ValueError, "already in use"),
    (lambda c: c.measure("n"), ValueError, "empty"),
    (lambda c: c.measure_angle("n", 5), ValueError, "out of range"),
    (lambda c: c.snapshot("e", sc.cos(2)), ValueError, "rotor 2"),
    (lambda c: c.inverse(), ValueError, "measure has no inverse"),
    (lambda c: c.compose(sc.Circuit(0, [2])), ValueError, "cutoff 2.*cutoff 3"),
    (lambda c: c.measure_angle("m", 0), ValueError, "already in use"),
    (lambda c: c.with_cutoffs([3]), ValueError, "2 rotor"),
    (lambda c: c.bind({"typo": 1}), ValueError, "typo"),
    (lambda c: sc.simulate(c, ((0, 0), (3, -2))), ValueError, "cutoff 1 of rotor 1"),
    (lambda c: sc.simulate(c, ((0, 2), (0, 0))), ValueError, "0 or 1"),
    (lambda c: sc.simulate(c, np.ones(84)), ValueError, "not normalized"),
    (lambda c: sc.Circuit(cutoffs=[-1]), ValueError, r"cutoffs\[0\].*-1"),
    (lambda c: sc.Circuit(cutoffs=[1, 2.5]), ValueError, r"cutoffs\[1\].*2.5"),
    (lambda c: sc.Circuit(cutoffs=3), TypeError, "cutoffs must be a sequence"),
    (lambda c: sc.Circuit(global_phase=math.inf), ValueError, "global_phase"),
    (lambda c: sc.RotorX(0.5), ValueError, "m must be an integer, got 0.5"),
    (lambda c: sc.CShift(math.nan), ValueError, "m must be an integer"),
    (lambda c: sc.CD(1.5, 0), ValueError, "m must be an integer"),
    (lambda c: sc.SUM("1"), TypeError, "k must be an integer"),
    (lambda c: sc.shift(0, 0.5), ValueError, "m must be an integer"),
    (lambda c: sc.cos({0: 0.5}), ValueError, "weight of rotor 0"),
    (lambda c: sc.QUAD(math.nan), ValueError, "alpha must be finite"),
    (lambda c: sc.RotorZ(1j), ValueError, "phi must be real"),
    (lambda c: sc.MQR({1: math.nan}), ValueError, r"theta\[1\] must be finite"),
    (lambda c: sc.MomentumPhase(lambda ell: math.nan).matrix([1]), ValueError, "finite"),
    (lambda c: sc.MomentumPhase(sc.cos(0)), ValueError, "momenta alone"),
    (lambda c: math.nan * sc.cos(0), ValueError, "finite"),
    (lambda c: sc.QubitGate(SHEAR), ValueError, "not unitary"),
    (lambda c: sc.QubitGate([[math.nan, 0], [0, 1]]), ValueError, "NaN"),
    (lambda c: sc.QubitGate(np.eye(3)), ValueError, "3×3"),
    (lambda c: sc.QubitGate("Q"), ValueError, "'Q'"),
    (lambda c: sc.PowerOracle(SHEAR), ValueError, "not unitary"),
    (lambda c: sc.MomentumSelect({2: SHEAR}), ValueError, r"blocks\[2\] is not unitary"),
    (lambda c: sc.RotorUnitary(SHEAR, [0, 1]), ValueError, "not unitary"),
    (lambda c: sc.RotorUnitary(np.eye(2), [1, 1]), ValueError, "none twice"),
    (lambda c: sc.PrepareRotor({0: 1, 1: 1}), ValueError, "not normalized"),
    (lambda c: sc.LatticeMap([[2, 0], [0, 1]]), ValueError, "determinant is 2"),
    (lambda c: sc.LatticeMap([[1, 0.5], [0, 1]]), ValueError, r"A\[0\]\[1\]"),
    (lambda c: sc.QuadraticPhase([[0, 1], [2, 0]]), ValueError, "symmetric"),
    (lambda c: sc.Gamma("XA"), ValueError, "'XA'"),
    (lambda c: sc.Evolution(sc.shift(0), 1), ValueError, "not Hermitian"),
    (lambda c: sc.Potential(1j * sc.cos(0), 1), ValueError, "not Hermitian"),
    (lambda c: sc.Potential(sc.momentum(0), 1), ValueError, "angles alone"),
    (lambda c: sc.AnglePhase(math.cos), ValueError, "modulus 1"),
    (lambda c: sc.Cosine(1, boundary="soft"), ValueError, "'soft'"),
    (lambda c: sc.Cosine(a).matrix([1]), ValueError, r"unbound parameters \['a'\]"),
    (lambda c: sc.simulate(sc.Circuit(1, global_phase=a)), ValueError, "unbound"),
    (lambda c: c.snapshot("s", a * sc.cos(0)), ValueError, "unbound parameters"),
    (lambda c: sc.SUM().matrix([1]), ValueError, "2 rotor"),
    (lambda c: sc.PAR().matrix([None]), ValueError, "needs a cutoff"),
    (lambda c: sc.SUM().matrix([10**4] * 2), MemoryError, "needs .*iB"),
    (lambda c: sc.simulate(sc.Circuit(0, [999] * 4), method="dense"), MemoryError, "needs .*iB"),
    (lambda c: momentum_state(10**12).to_array(), MemoryError, "needs .*iB"),
]


def measured():
    circuit = sc.Circuit(2, [3, 1])
    circuit.measure("m", qubits=[0])
    return circuit


@pytest.mark.parametrize(("call", "error", "message"), BAD_CALLS, ids=range(len(BAD_CALLS)))
def test_bad_input_is_refused_and_changes_nothing(call, error, message):
    circuit = measured()
    with pytest.raises(error, match=message):
        call(circuit)
    assert circuit == measured()


def test_shrinking_a_cutoff_under_a_prepared_momentum_names_the_rotor():
    circuit = sc.Circuit(0, [3, 1])
    circuit.append(sc.PrepareRotor({3: 1}), rotors=[0])
    circuit.append(sc.PrepareRotor({-1: 1}), rotors=[1])
    assert sc.simulate(circuit).amplitude((), (3, -1)) == pytest.approx(1)
    with pytest.raises(ValueError, match="rotor 0"):
        circuit.with_cutoffs([1, 3])


def test_numpy_numbers_are_ordinary_input():
    def build(integer, real, sequence):
        circuit = sc.Circuit(integer(1), sequence([2, 2]), real(0.5))
        circuit.append(sc.CD(integer(-1), real(0.25)), sequence([0]), sequence([1]))
        circuit.append(sc.LatticeMap(sequence(SHEAR)), rotors=sequence([1, 0]))
        circuit.append(sc.MQR({integer(1): real(0.5)}), [integer(0)], [integer(0)])
        circuit.append(sc.Plaquette(real(2), sequence([1, -1])), rotors=[0, 1])
        return circuit

    assert build(np.int8, np.float32, np.array) == build(int, float, list)
    assert build(np.float64, np.float64, np.array) == build(int, float, list)
