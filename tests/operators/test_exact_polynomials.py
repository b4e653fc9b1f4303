"""Polynomials in ℓ keep every digit, wherever they are evaluated or stored."""

import cmath
import functools
import io
import json
import math
import pickle
from fractions import Fraction

import cirq
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.circuit import Parameter
from qiskit.quantum_info import Statevector
from scipy.linalg import eigh_tridiagonal, expm

import cirq_rotor as cr
import qiskit_rotor as qr
import shared_core as sc
from shared_core import clifford, control, cos, gauge, momentum, pauli, shift
from shared_core.operators import algebra
from shared_core.operators.coefficients import ratio

ell, other = momentum(0), momentum(1)
FAR = 10**9
CENTRES = [1000, 2**30, FAR + 7, -(10**15) - 1, 10**30]


def digits(operator):
    return {monomial: ratio(value) for monomial, value in algebra.exact_terms(operator)}


def run(gate, bits, momenta, **options):
    circuit = sc.Circuit(len(bits), [None] * len(momenta))
    circuit.append(gate, range(len(bits)), range(len(momenta)))
    return sc.simulate(circuit, initial=(bits, momenta), **options)


def phase(gate, at, **options):
    return run(gate, [], [at], **options).amplitudes()[(), (at,)]


def close(value):
    return pytest.approx(value, abs=1e-11, rel=0)


floats = st.floats(-1e3, 1e3).map(lambda x: round(x, 6))
polynomials = st.lists(floats, min_size=1, max_size=3).map(
    lambda values: sum((c * ell**k for k, c in enumerate(values)), ell)
)
mixed = st.builds(
    lambda p, m, z: p * shift(0, m) * z, polynomials, st.integers(-2, 2), st.just(0.3j + 0.1)
)


@given(mixed, mixed, mixed)
def test_the_laws_hold_in_every_digit(a, b, c):
    assert digits((a * b) * c) == digits(a * (b * c))
    assert digits(a * (b + c)) == digits(a * b + a * c)
    assert digits((a + b) - b) == digits(a / 0.3 * 0.3) == digits(a)
    assert digits((a * b).adjoint()) == digits(b.adjoint() * a.adjoint())


@given(floats, floats, st.integers(-(10**20), 10**20), st.integers(-3, 3))
def test_an_expectation_agrees_with_fractions(scale, offset, centre, step):
    operator = scale * (ell - centre - offset) ** 4 / 7
    expected = Fraction(scale) * (step - Fraction(offset)) ** 4 / 7
    found = sc.momentum_state(centre + step).expectation(operator)
    assert found == pytest.approx(float(expected), rel=1e-11, abs=1e-12 * abs(scale))


@pytest.mark.parametrize("method", ["dense", "sparse", "clifford"])
@pytest.mark.parametrize("centre", [10000, FAR, 10**30])
def test_expectations_on_each_engine(method, centre):
    circuit = sc.Circuit(1, [None, None])
    circuit.append(sc.PrepareRotor({1: 0.6, 2: 0.8}), rotors=[1])
    circuit.append(sc.RotorX(centre), rotors=[1])
    circuit.append(sc.QubitGate("X"), [0])
    state = sc.simulate(circuit, initial=([0], [centre + 1, 0]), method=method)
    assert state.expectation((ell - centre) ** 4) == close(1)
    assert state.expectation((ell - other) ** 4) == close(0.64)
    assert state.expectation((ell + centre * pauli("Z")) ** 4) == close(1)
    assert state.expectation(shift(1) * (other - centre) ** 3) == close(0.48)
    assert state.expectation((other - centre) ** 3 * shift(1)) == close(0.48 * 8)


@pytest.mark.parametrize("centre", CENTRES)
@pytest.mark.parametrize("scale", [0.1, math.pi, math.pi / 3, 1 / 3])
@pytest.mark.parametrize("power", [2, 5])
@pytest.mark.filterwarnings("ignore:a float angle is multiplied")
def test_phases_near_a_distant_centre(centre, scale, power):
    f, value = scale * (ell - centre) ** power + 0.7, scale * 2**power + 0.7
    assert phase(sc.MomentumPhase(f), centre + 2) == close(cmath.exp(1j * value))
    for t in (0.3, 2.0, math.pi / 7):
        assert phase(sc.Evolution(f, t), centre + 2) == close(cmath.exp(-1j * t * value))
    turned = run(sc.MQR(f), [0], [centre + 2]).amplitudes()
    assert turned[(0,), (centre + 2,)] == close(math.cos(value / 2))


def test_special_angles_stay_special():
    assert sc.MomentumPhase(math.pi * (ell - FAR) ** 3 / 3).is_clifford()
    assert sc.Evolution((ell - 7) ** 3 / 3, math.pi).is_clifford()
    f = math.pi * (ell - FAR) ** 2 / 3 + 0.25 * ell
    assert phase(sc.MomentumPhase(f), FAR) == close(cmath.exp(0.25j * FAR))
    assert phase(sc.MomentumPhase(math.pi * (ell - 0.5) ** 2), FAR) == close(
        cmath.exp(0.25j * math.pi)
    )


def test_a_gate_is_not_mistaken_for_its_rounded_twin():
    exact, rounded = 0.1 * (3 * ell**2), 0.1 * 3 * ell**2
    assert exact == rounded
    gap = float((Fraction(0.1) * 3 - Fraction(0.1 * 3)) * FAR**2)
    for method in ("sparse", "clifford"):
        first, second = (phase(sc.MomentumPhase(f), FAR, method=method) for f in (exact, rounded))
        assert first / second == close(cmath.exp(1j * gap))


def well(centre):
    return (
        0.1 * (ell - centre - 0.3) ** 2
        - cos(0)
        + 0.05 * ((ell - centre) ** 2 * shift(0) + shift(0, -1) * (ell - centre) ** 2)
    )


@pytest.mark.parametrize("centre", [1000, FAR, 10**30])
def test_evolution_does_not_depend_on_where_the_well_is(centre):
    matrix = well(0).to_sparse([40]).toarray()
    expected = expm(-0.7j * matrix)[:, 1]
    circuit = sc.trotter(well(centre), 0.7, steps=2, order=1)
    twin = sc.simulate(sc.trotter(well(0), 0.7, steps=2, order=1), initial=([], [1])).amplitudes()
    stepped = sc.simulate(circuit, initial=([], [centre + 1])).amplitudes()
    whole = run(sc.Evolution(well(centre), 0.7), [], [centre + 1])
    evolved = sc.evolve(well(centre), sc.momentum_state(centre + 1), [0.7])[0]
    assert whole.truncation_error < 1e-9
    for k in range(-2, 4):
        assert whole.amplitudes()[(), (centre + k,)] == close(expected[k])
        assert evolved.amplitudes()[(), (centre + k,)] == close(expected[k])
        assert stepped[(), (centre + k,)] == close(twin[(), (k,)])


def quartic_ground(offset):
    momenta = np.arange(-20, 21)
    return eigh_tridiagonal((momenta - offset) ** 4, np.full(40, -0.5))[0][0]


def test_levels_of_a_distant_well():
    expected = pytest.approx(quartic_ground(0.3), abs=1e-8)
    assert quartic_ground(0.3) == pytest.approx(-0.44721, abs=1e-5)
    h = (ell - 1000.3) ** 4 - cos(0)
    assert sc.spectrum(h, cutoffs=[1020])[0] == expected
    assert sc.spectrum((ell - 1000.3 * pauli("Z")) ** 4 - cos(0), cutoffs=[1020])[0] == expected
    pair = ((ell - other) / 2 - 0.3) ** 4 - cos({0: 1, 1: -1})
    assert sc.spectrum(pair, cutoffs=[1020] * 2, total_momentum=2000)[0] == expected
    assert h.to_sparse([1020])[1001, 1001] == close(float((1001 - Fraction(1000.3)) ** 4))


def test_a_large_background_field():
    model = functools.partial(gauge.Model, gauge.Lattice(2, [(0, 1)]), g2=0.7, cutoff=None)
    electric = model(background=-FAR - 0.25).terms.electric
    state = sc.simulate(sc.Circuit(2, [None]), initial=([0, 0], [FAR + 1]))
    assert state.expectation(electric) == close(0.35 * 0.75**2)


@pytest.mark.parametrize("centre", [10**5, FAR + 7])
@pytest.mark.parametrize("free", [True, False])
def test_gradients_near_a_distant_centre(centre, free):
    t = sc.Parameter("t")
    circuit = sc.Circuit(0, [None])
    circuit.append(sc.PrepareRotor({1: 0.6, 2: 0.8}), rotors=[0])
    circuit.append(sc.RotorX(centre), rotors=[0])
    gate = sc.FreeRotation(t, centre) if free else sc.Evolution((ell - centre) ** 2 / 2, t)
    circuit.append(gate, rotors=[0])
    value, slopes = control.expectation_gradient(circuit, cos(0) + (ell - centre) ** 2, {"t": 0.4})
    assert value == close(0.48 * math.cos(0.6) + 0.36 + 4 * 0.64)
    assert slopes["t"] == close(-0.72 * math.sin(0.6))


STORED = [
    0.1 * (ell - FAR - 0.3) ** 2,
    (ell - FAR) ** 3 / 0.3 + pauli("Z") * ell / 3,
    well(FAR),
    (0.1 * ell * 10 - ell) + ell**2,
    (10**20 + 1) * pauli("Z") / 3 + 0.1 + Fraction(1, 7),
]


@pytest.mark.parametrize("operator", STORED)
def test_every_digit_is_stored(operator):
    assert {type(value) for value in operator.terms.values()} == {complex}
    copies = sc.loads(sc.dumps(operator)), pickle.loads(pickle.dumps(operator))
    for copy in copies:
        assert (copy, hash(copy), copy.terms) == (operator, hash(operator), operator.terms)
    for copy in (*copies, eval(repr(operator), vars(sc).copy())):
        assert digits(copy) == digits(operator)
        assert copy.num_rotors == operator.num_rotors


@pytest.mark.parametrize("operator", STORED[:3])
def test_every_digit_is_stored_by_the_sdks(operator):
    circuit = sc.Circuit(operator.num_qubits, [1])
    circuit.append(sc.Evolution(operator, 1e-20), range(operator.num_qubits), [0])
    qpy.dump(qr.to_qiskit(circuit), file := io.BytesIO())
    in_cirq = cr.to_cirq(circuit)
    names = {"cirq": cirq, "cirq_rotor": cr, "shared_core": sc}
    for copy in (
        qr.from_qiskit(qpy.load(io.BytesIO(file.getvalue()))[0]),
        cr.from_cirq(cirq.read_json(json_text=cirq.to_json(in_cirq), resolvers=cr.JSON_RESOLVERS)),
        cr.from_cirq(eval(repr(in_cirq), names)),
    ):
        assert digits(next(iter(copy)).gate.hamiltonian) == digits(operator)


def test_a_stored_coefficient_must_match_its_exact_value():
    document = json.loads(sc.dumps(ell / 3))
    del document["crc32"]
    document["content"]["terms"][0][2] = 0.5
    with pytest.raises(ValueError, match="is not its exact value"):
        sc.loads(json.dumps(document))


def test_equality_follows_floats_until_they_hide_something():
    assert 3 * (0.1 * ell) == 0.1 * 3 * ell != 0.3 * ell
    assert 0.1 * ell * 10 - ell == 0
    assert (ell - FAR) ** 2 + 1 != (ell - FAR) ** 2
    assert (ell - FAR) ** 2 + 1 - (ell - FAR) ** 2 == 1
    box = 0.7 * (ell - 0.3) ** 2
    floats = 0.7 * ell**2 + -0.6 * 0.7 * ell + 0.3 * 0.3 * 0.7
    assert (box, hash(box), box.terms) == (floats, hash(floats), floats.terms)
    assert str(box) == repr(floats)


def test_a_large_constant_hides_no_defect():
    assert not ((ell - FAR) ** 2 + shift(0)).is_hermitian()
    with pytest.raises(ValueError, match="not Hermitian"):
        sc.trotter([(ell - FAR) ** 2, (shift(0), math.cos)], 1.0)
    assert ((ell - FAR) ** 2 + cmath.exp(1j * math.pi) * cos(0)).is_hermitian()


@pytest.mark.parametrize("n", [10**4, 10**6, 10**9])
def test_large_coefficients_hide_no_imaginary_part(n):
    x, state = ell - n, sc.momentum_state(n + 1)
    assert state.expectation(x**4 + 1j) == state.expectation(x**4 + 1j * x) == 1 + 1j
    assert state.expectation((x * (ell + 3 * n)) ** 2 + 1j).imag == 1
    with pytest.raises(ValueError, match="not Hermitian"):
        sc.Evolution(x**4 + 1j * x, 1.0)
    pair = sc.State.from_amplitudes({((), (n,)): 0.6, ((), (n + 1,)): 0.8}, [None])
    assert pair.expectation(x**2 * cos(0, 0.3) * (x + 1) ** 2) == pytest.approx(
        0.24 * cmath.exp(0.3j)
    )
    assert (cmath.exp(1j * math.pi) * x**4).is_hermitian()
    assert (cmath.exp(1j * math.pi) * (ell**2 + 1000)).is_hermitian()


def test_long_products_stay_short():
    operator = ell
    for k in range(500):
        operator = operator * 1.01 / (1 + 0.001 * k) * (1 + 0.0011 * k)
    assert max(part.bit_length() for part in next(iter(digits(operator).values()))) < 1200
    expected = math.prod(1.01 / (1 + 0.001 * k) * (1 + 0.0011 * k) for k in range(500))
    assert sc.momentum_state(1).expectation(operator) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("add", [lambda a, b: a + b, lambda a, b: b + a, lambda a, b: a - -b])
def test_a_long_sum_touches_each_term_a_few_times(add, monkeypatch):
    parts, held, hold = [momentum(j) + 0.1 for j in range(2000)], [], sc.Operator._hold
    monkeypatch.setattr(
        sc.Operator, "_hold", lambda self, *rest: held.append(len(rest[0])) or hold(self, *rest)
    )
    half = functools.reduce(add, parts[:1000])
    total = functools.reduce(add, parts[1000:], half)
    assert (len(total.terms), len(half.terms), total.num_rotors) == (2001, 1001, 2000)
    assert Fraction(*digits(total)[algebra.IDENTITY][::2]) == 2000 * Fraction(0.1)
    assert sum(held) < 10 * len(parts)


def test_a_long_sum_reports_overflow_at_once():
    total = sum(momentum(j) for j in range(100)) + 1e308
    assert total - 1e308 == sum(momentum(j) for j in range(100))
    with pytest.raises(ValueError, match="overflowed"):
        total + 1e308


def test_an_offset_is_never_rounded():
    assert phase(sc.FreeRotation(0.3, FAR + 0.5), FAR + 2) == close(cmath.exp(-0.15j * 2.25))
    with pytest.raises(ValueError, match="more digits than a float"):
        sc.FreeRotation(0.3, 10**18 + 1)


def test_qubit_circuits_are_exact_or_say_that_they_round():
    h = (ell - 1000.3) ** 4
    qc = QuantumCircuit(link := qr.RotorRegister(1020))
    qc.append(qr.Evolution(h, t := Parameter("t")), [link])
    lowered = functools.partial(transpile, basis_gates=["cx", "u"], optimization_level=0)
    state = Statevector.from_int(1001, 2**11).evolve(lowered(qc.assign_parameters({t: 0.1})))
    assert state.data[1001] == close(cmath.exp(-0.1j * 0.7**4))
    with pytest.warns(RuntimeWarning, match="bind it first"):
        lowered(qc)
    with pytest.warns(RuntimeWarning, match="SparsePauliOp holds each term"):
        qr.to_sparse_pauli_op(h, qc)


def test_a_weyl_expectation_near_a_distant_centre():
    circuit = sc.Circuit(0, [None])
    circuit.append(sc.MomentumPhase(0.1 * (ell - FAR) ** 2), rotors=[0])
    found = clifford.weyl_expectation(circuit, shift(0), rotors=[{FAR: 0.6, FAR + 1: 0.8}])
    assert found == close(0.48 * cmath.exp(-0.1j))


def test_gauge_circuits_do_not_depend_on_whole_units_of_background():
    lattice = gauge.Lattice(3, [(0, 1), (1, 2), (0, 2)], [(0, 1, 2)])
    found = []
    for units in (0, FAR):
        field, flux = [-units - 0.25, -units - 0.25, units + 0.25], (units, units, -units)
        model = gauge.Model(lattice, g2=0.7, matter=False, cutoff=None, background=field)
        state = sc.simulate(model.trotter_circuit(0.5, 2, initial=([], flux)))
        found.append(state.amplitudes()[(), flux])
    assert found[1] == close(found[0])
