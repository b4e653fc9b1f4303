"""Netlists against the reference matrices, with no SDK."""

import math

import numpy as np
import pytest

import shared_core as sc
from shared_core.gates.base import map_reals, reals
from shared_core.hardware.arithmetic import _computed_shift
from shared_core.hardware.blocks import elementary
from shared_core.hardware.conditions import CodeRange, add_phase, spelling
from shared_core.hardware.decompose import decompose
from shared_core.hardware.netlist import Netlist
from tests.gate_cases import CASES, IDS, cubic, random_unitary
from tests.hardware.support import applied, codes, error, widths

EXACT = 1e-11
every_gate = pytest.mark.parametrize(("gate", "cutoffs"), CASES, ids=IDS)


def controlled(gate, count):
    return controlled(sc.Controlled(gate), count - 1) if count else gate


@every_gate
def test_every_gate_is_exact_in_cx_and_one_qubit_gates(gate, cutoffs):
    net = elementary(decompose(gate, cutoffs))
    assert all(name == "cx" or len(wires) == 1 for name, wires, _ in net.elements)
    assert error(gate, cutoffs, net) < EXACT


@every_gate
def test_every_gate_under_a_control(gate, cutoffs):
    assert error(sc.Controlled(gate), cutoffs) < EXACT


@pytest.mark.parametrize(
    ("gate", "cutoffs"),
    [pytest.param(*case, id=name) for case, name in zip(CASES, IDS, strict=True) if reals(case[0])],
)
def test_symbolic_arguments(gate, cutoffs):
    names = {value: f"v{place}" for place, value in enumerate(reals(gate))}
    symbolic = map_reals(gate, lambda value: 2 * sc.Parameter(names[value]))
    values = {name: value / 2 for value, name in names.items()}
    assert error(gate, cutoffs, decompose(symbolic, cutoffs), values) < EXACT


@pytest.mark.parametrize(
    ("gate", "cutoffs"),
    [
        (sc.RotorX(11), (40,)),
        (sc.RotorX(-(10**30)), (70,)),
        (sc.CShift(-6), (70,)),
        (sc.PAR(), (20,)),
        (sc.SUM(5), (5, 9)),
        (sc.SUM(), (0, 2)),
        (sc.LatticeMap([[0, -1, 0], [0, 0, 1], [-1, 0, 0]]), (2, 2, 2)),
        (sc.LatticeMap([[5, 3], [-3, -2]]), (3, 3)),
        (sc.QUAD(0.3), (100,)),
        (sc.MomentumPhase({-77: 0.4}), (130,)),
        (sc.MomentumPhase({(3, -9): 0.4, (0, 1): 2}), (8, 16)),
        (sc.MQR({100: 5.0}, {100: 4.0}), (130,)),
        (sc.MQR(cubic, 0.2), (9,)),
        (sc.PowerOracle(random_unitary(8, 1)), (12,)),
        (sc.MomentumSelect({j: random_unitary(4, j) for j in range(3)}, period=3), (4,)),
        (sc.Hopping(0.4, 0.3), (37,)),
        (sc.Hopping(0.4, 0.3, string=5), (2,)),
        (sc.Hopping(0.4, boundary="cyclic"), (9,)),
        (sc.Hopping(0.4, boundary="cyclic"), (0,)),
        (sc.Hopping(0.4), (0,)),
        (sc.Cosine(1e-7), (5,)),
        (sc.Evolution(1e-20 * sc.pauli("XZ"), 1e20), ()),
        (sc.Plaquette(0.5, (1, -1, 1), "cyclic"), (2, 2, 2)),
        (sc.Plaquette(0.5, (3, -1)), (4, 2)),
        (sc.PSR("XYZXY", sc.cos(0), 0.3), (2,)),
        (sc.PrepareRotor({50: 0.6, -3: 0.8j}), (60,)),
        (sc.RotorUnitary(random_unitary(3, 2), [40, 1, -60]), (60,)),
        (sc.RotorUnitary([[1j]], [9]), (60,)),
        (controlled(sc.RotorX(2), 5), (2,)),
        (controlled(sc.Hopping(0.3), 4), (1,)),
        (controlled(sc.QUAD(0.3), 6), (1,)),
    ],
    ids=lambda value: getattr(value, "name", None),
)
def test_wide_and_degenerate_gates(gate, cutoffs):
    assert error(gate, cutoffs) < EXACT


@pytest.mark.parametrize("cutoff", [1, 2, 3, 4, 6, 7, 8, 13])
def test_every_shift_by_arithmetic(cutoff):
    (size,) = widths(0, [cutoff])
    for m in range(1, cutoff + 1):
        assert error(sc.RotorX(m), [cutoff], _computed_shift(cutoff, m, range(size), ())) < EXACT
        net = _computed_shift(cutoff, m, range(1, size + 1), spelling([0], 1))
        assert error(sc.CShift(m), [cutoff], net) < EXACT


def test_a_symbolic_time_in_small_units():
    for generator in (sc.cos(0), sc.momentum(0) ** 2):
        gate = sc.Evolution(1e-20 * generator, sc.Parameter("t"))
        assert error(sc.Evolution(generator, 1), [2], decompose(gate, [2]), {"t": 1e20}) < EXACT


def test_phases_on_runs_of_codes():
    rng, index = np.random.default_rng(3), np.arange(2**9)
    for start, count in rng.integers(1, 64, size=(12, 2)).tolist():
        where = [CodeRange(tuple(range(6)), -start, count), CodeRange((6, 7), 3, 3)]
        add_phase(net := Netlist(), {0: 0.1, 1 << 8: 0.03}, where)
        inside = ((index + start) % 64 < count) & (index >> 6 & 3 != 2)
        expected = np.exp(1j * math.tau * inside * (0.13 - 0.06 * (index >> 8)))
        np.testing.assert_allclose(applied(net, np.ones((2**9, 1)))[:, 0], expected, atol=EXACT)


@pytest.mark.parametrize(
    ("gate", "cutoffs", "tolerance"),
    [
        (sc.Cosine(0.5), (31,), 1e-2),
        (sc.Cosine(-0.5), (20,), 1e-3),
        (sc.Cosine(0.3, boundary="cyclic"), (40,), 1e-3),
        (sc.Controlled(sc.Cosine(0.5)), (17,), 1e-2),
        (sc.Plaquette(0.3), (1, 1, 1, 2), 1e-2),
        (sc.Plaquette(0.3, (2, -1)), (7, 8), 1e-3),
        (sc.Potential(sc.sin({0: 4}) + 0.3 * sc.cos({0: 3}, 1) + 2, 0.2), (35,), 1e-2),
        (sc.PSR("YZ", sc.sin(0) + 0.2, 0.2), (16,), 1e-2),
        (sc.Evolution(sc.cos(0) + 1e-3 * sc.momentum(0) ** 2, 0.2), (33,), 1e-2),
    ],
    ids=lambda value: getattr(value, "name", None),
)
def test_product_formulas_meet_their_tolerance(gate, cutoffs, tolerance):
    net = decompose(gate, cutoffs, tolerance)
    assert 1e-7 < error(gate, cutoffs, net, columns=None) <= tolerance
    assert net.cost < decompose(gate, cutoffs).cost


def test_the_repeats_of_a_gate_share_its_tolerance():
    gate = sc.AnglePhase((0.02 * sc.cos(0), [0])) ** 20
    assert 1e-7 < error(gate, (63,), decompose(gate, (63,), 2e-6), columns=None) <= 2e-6


def test_an_approximate_plaquette_keeps_the_charges_and_the_valid_codes():
    cutoffs = (2, 2, 2, 2)
    valid = codes(0, cutoffs).reshape([5] * 4)
    start = np.zeros((2**12, 1))
    start[valid[0, 1, 0, -1]] = 1
    end = applied(decompose(sc.Plaquette(0.9), cutoffs, 0.1), start)[:, 0]
    line = [valid[j, 1 + j, -j, -1 - j] for j in range(-2, 2)]
    assert np.linalg.norm(end[line]) == pytest.approx(1, abs=EXACT)
    assert np.abs(end[line]).max() < 0.9


def test_a_tolerance_changes_nothing_where_the_exact_form_is_shorter():
    for gate, cutoffs in ((sc.Cosine(0.5), (1,)), (sc.Hopping(0.5), (7,))):
        assert error(gate, cutoffs, decompose(gate, cutoffs, 1e-3)) < EXACT


@pytest.mark.parametrize(
    ("gate", "rotors", "degree"),
    [
        (sc.RotorX(1), 1, 3),
        (sc.RotorX(1234), 1, 3),
        (sc.CShift(77), 1, 3),
        (sc.SUM(), 2, 4),
        (sc.Hopping(0.3), 1, 2),
        (sc.Cosine(0.3), 1, 2),
        (sc.Plaquette(0.3), 4, 2),
    ],
    ids=lambda value: getattr(value, "name", None),
)
def test_counts_are_polynomial_in_the_width(gate, rotors, degree):
    narrow, wide = (decompose(gate, [3 * 2 ** (k - 3)] * rotors, 1e-2).cost for k in (9, 18))
    assert narrow < wide < 1.5 * 2**degree * narrow


def test_an_exact_circuit_too_big_for_memory_is_refused():
    with pytest.raises(MemoryError, match=r"needs .* give a tolerance"):
        decompose(sc.Plaquette(0.1), [1000] * 4)
