"""Each mistake is refused by the call that makes it."""

import cirq
import numpy as np
import pytest
import sympy

import cirq_rotor as cr
import shared_core as sc
from tests.cirq_adapter.support import FIRST, LINK, OTHER, SECOND, Q

A = sympy.Symbol("a")
SHIFT = cirq.Circuit(cr.RotorX(1)(LINK))
MEASURED = SHIFT + cr.measure(LINK, key="m")
WIDE = cirq.Circuit(cr.measure(cr.Rotor("r", 128), key="m"))
HUGE = cirq.Circuit(cr.Cosine(1).on_each(cr.Rotor.range(6, cutoff=100)))
SCATTERED = [cr.snapshot("e", sc.momentum(0), rotors=[rotor]) for rotor in (LINK, OTHER)]


def converted(*operations):
    return cr.from_cirq(cirq.Circuit(operations))


MISTAKES = [
    (lambda: cr.Rotor("r", -1), ValueError, "cutoff is too small, got -1"),
    (lambda: cr.Rotor("r", 1.5), ValueError, "cutoff must be an integer, got 1.5"),
    (lambda: cr.Rotor("r", None), ValueError, "cutoff is None"),
    (lambda: cr.Rotor(3, 1), TypeError, "name must be of type str"),
    (lambda: LINK.level(3), ValueError, "outside the cutoff"),
    (lambda: cr.RotorX(0.5), ValueError, "m must be an integer"),
    (lambda: cr.RotorX(A), TypeError, "m must be an integer"),
    (lambda: cr.RotorX(1, 2), TypeError, "positional"),
    (lambda: cr.RotorX(1, cutoff=-2), ValueError, "cutoff is too small"),
    (lambda: cr.SUM(cutoff=[1, 2, 3]), ValueError, "one cutoff for each"),
    (lambda: cr.RotorZ(np.nan), ValueError, "phi must be finite"),
    (lambda: cr.RotorZ(sympy.oo), ValueError, "phi must be finite"),
    (lambda: cr.RotorZ(sympy.I * A), ValueError, "must be real"),
    (lambda: cr.RotorZ(sympy.erf(A)), ValueError, "cannot use erf"),
    (lambda: cirq.resolve_parameters(cr.RotorZ(A), {A: np.nan}), ValueError, "'a' must be finite"),
    (lambda: cr.PowerOracle([[1, 1], [0, 1]]), ValueError, "not unitary"),
    (lambda: cr.PowerOracle(cirq.X**A), ValueError, "unbound"),
    (lambda: cr.PowerOracle(cirq.Circuit(cirq.measure(Q[0]))), ValueError, "not unitary"),
    (lambda: cr.QubitGate(SHIFT), ValueError, "qubits alone"),
    (lambda: cr.QubitGate(cr.PAR()), ValueError, "qubits alone"),
    (lambda: cr.Controlled(cirq.depolarize(0.1)), ValueError, "not unitary"),
    (lambda: cr.Controlled(cr.PAR(cutoff=1), cutoff=2), ValueError, "differs"),
    (lambda: cr.LatticeMap([[2]]), ValueError, "GL"),
    (lambda: cr.Evolution(sc.shift(0), 1), ValueError, "not Hermitian"),
    (lambda: cr.Gamma().on(Q[0], Q[1]), ValueError, r"LineQubit\(1\); pass a Rotor"),
    (lambda: cr.Gamma(cutoff=2).on(LINK, Q[0]), ValueError, "'link'.*pass a qubit"),
    (lambda: cr.PAR().on(cirq.LineQid(0, 3)), ValueError, "pass a Rotor"),
    (lambda: cr.Gamma().on(LINK), ValueError, "one wire for each"),
    (lambda: cr.Gamma().on(0, LINK), TypeError, "operand 0 is 0"),
    (lambda: cr.SUM().on(LINK, LINK), ValueError, "link.* is repeated"),
    (lambda: cr.PAR().controlled().on(Q[0], Q[1]), ValueError, "pass a Rotor"),
    (lambda: cr.PAR().controlled().on(OTHER, LINK), ValueError, "shape"),
    (lambda: cr.RotorSwap().on(LINK, OTHER), ValueError, "rotor 'other' has 1"),
    (lambda: cr.PrepareRotor({2: 1}).on(OTHER), ValueError, "cutoff 1 of rotor 'other'"),
    (lambda: cr.PAR(cutoff=3).on(LINK), ValueError, "built for cutoff 3"),
    (lambda: SHIFT.transform_qubits({LINK: OTHER}), ValueError, "built for cutoff 2"),
    (lambda: cirq.unitary(cr.PAR()), ValueError, "cutoff="),
    (lambda: cirq.to_json(cr.MomentumPhase(lambda ell: ell)), ValueError, "callable"),
    (lambda: cr.measure(key="m"), ValueError, "no wires"),
    (lambda: cr.measure(LINK, LINK, key="m"), ValueError, "repeated"),
    (lambda: cr.measure(LINK, key=""), ValueError, "key is empty"),
    (lambda: cr.measure(LINK, "m", key="m"), TypeError, "neither a qubit nor a rotor"),
    (lambda: cr.measure_angle(Q[0], key="a"), ValueError, "no angle"),
    (lambda: cr.snapshot("e", sc.cos(1), rotors=[LINK]), ValueError, "acts on rotor 1"),
    (lambda: cr.snapshot("e", sc.cos(0), qubits=[LINK]), ValueError, "wrong kind"),
    (lambda: converted(*SCATTERED), ValueError, "does not keep their order"),
    (lambda: cr.to_cirq(sc.Circuit(cutoffs=[None])), ValueError, "with_cutoffs"),
    (lambda: cr.to_cirq(sc.Circuit(cutoffs=[1]), rotors=[LINK]), ValueError, "matching wire"),
    (lambda: cr.to_cirq(SHIFT), TypeError, "circuit must be"),
    (lambda: cr.simulate(sc.Circuit(1)), TypeError, "to_cirq"),
    (lambda: cr.from_cirq(SHIFT, rotors=[OTHER]), ValueError, "add it to rotors="),
    (lambda: converted(SHIFT, cr.PAR()(cr.Rotor("link", 3))), ValueError, "share a name"),
    (lambda: converted(cirq.measure(cirq.LineQid(0, 3))), ValueError, "neither a qubit"),
    (lambda: converted(cirq.X(Q[0]).with_classical_controls("m")), ValueError, "no earlier"),
    (lambda: converted(cr.PAR()(LINK).controlled_by(OTHER)), ValueError, "simulator="),
    (lambda: converted(cirq.measure(LINK, invert_mask=(True,))), ValueError, "inverts the rotor"),
    (lambda: converted(cirq.X(Q[0]) * 2), ValueError, "not a phase"),
    (lambda: cr.simulate(SHIFT, simulator="cirq"), TypeError, "simulator is 'cirq'"),
    (lambda: cr.simulate(SHIFT, simulator=cirq.DensityMatrixSimulator()), TypeError, "no state"),
    (lambda: cr.simulate(SHIFT, simulator=cirq.Simulator(), method="dense"), ValueError, "one"),
    (lambda: cr.simulate(HUGE, simulator=cirq.Simulator()), MemoryError, "PiB"),
    (lambda: cr.decode(WIDE, {"m": np.zeros((1, 1), np.int8)}), ValueError, "cirq_rotor.sample"),
    (lambda: cr.decode(MEASURED, {"m": [[-1]]}), ValueError, "not levels"),
    (lambda: cr.decode(MEASURED, {"x": [[0]]}), ValueError, "does not measure"),
]


@pytest.mark.parametrize(("call", "error", "message"), MISTAKES, ids=[m[2] for m in MISTAKES])
def test_mistake(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("simulator", [None, cirq.Simulator(), cirq.DensityMatrixSimulator()])
@pytest.mark.parametrize(
    ("circuit", "options", "message"),
    [
        (cr.RotorZ(A)(LINK) + MEASURED, {}, r"unbound parameters \['a'\].*resolve_parameters"),
        (MEASURED + cr.measure(LINK, key="m", modulo=2), {}, "already in use"),
        (SHIFT, {}, "measure"),
        (MEASURED, {"shots": -1}, "shots"),
        (MEASURED, {"seed": 0.5}, "seed"),
        (MEASURED, {"initial": ((), (3,))}, "outside the cutoff 2 of rotor 0"),
    ],
)
def test_mistakes_in_a_run(simulator, circuit, options, message):
    with pytest.raises(ValueError, match=message):
        cr.sample(circuit, simulator=simulator, **options)


def test_a_core_gate_points_to_the_adapters():
    with pytest.raises(TypeError, match=r"use cirq_rotor\.RotorX"):
        sc.RotorX(1).on(cr.Rotor("link", 1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sc.Circuit(2, [1]).append(sc.Gamma(), [0, 1]), r"qubits=\[0, 1\]"),
        (lambda: sc.Circuit(1, [1, 1]).append(sc.Gamma(), rotors=[0, 1]), r"rotors=\[0, 1\]"),
        (lambda: sc.Circuit(0, [1, 1]).append(sc.SUM(), rotors=[1, 1]), "repeats 1"),
        (lambda: cr.Gamma()(Q[0], Q[1]), r"operand 1 is cirq.LineQubit\(1\)"),
        (lambda: cr.Gamma()(FIRST, SECOND), "operand 0 is .*'a'"),
        (lambda: cr.SUM()(FIRST, FIRST), "a .* is repeated"),
    ],
)
def test_a_wrong_operand_is_named_at_once(call, message):
    with pytest.raises(ValueError, match=message):
        call()
