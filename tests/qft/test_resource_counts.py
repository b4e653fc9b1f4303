"""The resource sheet, against the paper's tables."""

import math

import pytest

import shared_core as sc
from examples import qft_resources
from shared_core import noise, qft, qpe


@pytest.mark.parametrize("s", [1, 2, 3, 4, 7])
@pytest.mark.parametrize("r", [1, 2, 5])
def test_the_papers_counts(s, r):
    sheet, f, pairs = qft.resources(qft.momentum_code(s, r)), s // 2, math.comb(r, 2)
    counts = {
        "MQR": r * (2 * s + 3 * f),
        "CShift": r * (2 * s + 2 * f),
        "QubitGate": r * s,
        "ConditionalPhase": r * (s - 1),
        "CPHS": pairs,
    }
    assert sheet.counts == {name: count for name, count in counts.items() if count}
    assert (sheet.instructions, sheet.couplings) == (r * (6 * s + 5 * f - 1) + pairs, pairs)
    assert sheet.largest_shift == 2 ** (s - 1)
    if r > 1:
        assert sheet.smallest_phases["CPHS"] == pytest.approx(math.tau / 2 ** (r * s), abs=0)
    assert qft.resources(qft.transfer(s, r)).counts == {"CShift": r * s, "MQR": r * s}
    assert qft.resources(qft.binary(r * s)).instructions == r * s + math.comb(r * s, 2)


def test_the_papers_example():
    sheet = qft.resources(qft.momentum_code(3, 2))
    assert (sheet.instructions, sheet.largest_shift) == (45, 4)
    assert sheet.smallest_phases == {"ConditionalPhase": math.pi / 4, "CPHS": math.pi / 32}
    assert "π/32" in repr(sheet)
    assert qft.resources(qft.binary(6)).smallest_phases == pytest.approx(
        {"Controlled": math.pi / 32}
    )


@pytest.mark.parametrize("digit", range(8))
def test_no_input_leaves_the_code(digit):
    circuit = qft.momentum_code(3).with_cutoffs([None])
    assert qft.resources(circuit, ((0,), (digit,))).momentum_ranges == ((0, 7),)


def test_the_range_of_phase_estimation_is_the_probes():
    circuit = qpe.circuit([[0, 1], [1, 0]], qpe.uniform_probe(5, centered=False))
    assert qft.resources(circuit).momentum_ranges == ((0, 5),)


def test_a_circuit_too_large_to_simulate_gets_its_windows():
    ranges = qft.resources(qft.momentum_code(3, 30)).momentum_ranges
    assert (ranges[0], ranges[-1]) == ((0, 7), (-7, 7))
    assert qft.resources(qft.binary(60)).momentum_ranges == ()


def test_the_smallest_phase_is_an_angle_modulo_a_turn():
    circuit = sc.Circuit(0, [None])
    for gate in (
        sc.RotorZ(math.tau - 0.25),
        sc.RotorZ(math.tau),
        sc.RotorZ(sc.Parameter("a")),
        sc.FreeRotation(0.5, offset=0.01),
        sc.MomentumPhase(0.001 + 0.02 * sc.momentum(0) ** 3 + sc.momentum(0)),
        sc.Displacement(-9, 0.3),
    ):
        circuit.append(gate, rotors=[0])
    sheet = qft.resources(circuit)
    expected = {"RotorZ": 0.25, "FreeRotation": 0.5, "MomentumPhase": 0.02, "Displacement": 0.3}
    assert sheet.smallest_phases == pytest.approx(expected)
    assert (sheet.largest_shift, sheet.momentum_ranges) == (9, (None,))


def test_feed_forward_postselection_and_noise_are_counted():
    circuit = sc.Circuit(1, [9, None, 4, 4])
    circuit.append(sc.RotorX(2), rotors=[2])
    circuit.measure("s", rotors=[0], modulo=3)
    circuit.append(sc.RotorX(-sc.outcome("s")), rotors=[1])
    circuit.append(sc.CShift(-5), [0], [0], when={"s": 1})
    circuit.append(sc.CPHS(0.1), rotors=[0, 2], when={"s": 2})
    circuit.postselect(0, qubits=[0])
    circuit.append(channel := noise.MomentumDiffusion(0.1), rotors=[3])
    sheet = qft.resources(circuit)
    others = dict.fromkeys(["measure", "CShift", "CPHS", "postselect", channel.name], 1)
    assert sheet.counts == {"RotorX": 2, **others}
    assert (sheet.instructions, sheet.conditional, sheet.couplings) == (4, 3, 1)
    assert (sheet.largest_shift, sheet.smallest_phases) == (5, {"CPHS": pytest.approx(0.1)})
    assert sheet.momentum_ranges == ((-9, 9), None, (0, 2), (-4, 4))


@pytest.mark.parametrize("seed", range(4))
def test_the_range_of_any_circuit_holds_its_final_state(seed):
    circuit = sc.random_circuit(2, [6, 6], 12, seed=seed)
    sheet, state = qft.resources(circuit), sc.simulate(circuit, tolerance=None)
    assert sheet.instructions == len(circuit)
    for rotor, (low, high) in enumerate(sheet.momentum_ranges):
        found = state.momentum_distribution(rotor)
        assert sum(found.get(ell, 0) for ell in range(low, high + 1)) == pytest.approx(1)


def test_bad_input():
    with pytest.raises(TypeError, match="from_qiskit"):
        qft.resources("circuit")
    with pytest.raises(ValueError, match="cutoff"):
        qft.resources(qft.momentum_code(2), ((0,), (4,)))


def test_the_example_counts_the_papers_tables(capsys):
    assert qft_resources.constructions(4, 3) == (12 + 66, 16 * 3, 3, 3, 3)
    assert qft_resources.instructions(3, 2) == (18, 16, 6, 4, 1, 45, 45, 6, 6)
    qft_resources.main()
    assert "{0}, {0, 2}, {1}, {2}" in capsys.readouterr().out
