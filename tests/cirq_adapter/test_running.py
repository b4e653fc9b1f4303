"""simulate, sample and decode, on the core's engines and on Cirq's simulators."""

import cirq
import numpy as np
import pytest
from scipy import stats

import cirq_rotor as cr
import shared_core as sc
from tests.cirq_adapter.support import IMPORTS, LINK, OTHER, Q, assert_close, built, exact

both = pytest.mark.parametrize("simulator", [None, exact()], ids=["core", "cirq"])
every = pytest.mark.parametrize(
    "simulator", [None, exact(), cirq.DensityMatrixSimulator()], ids=["core", "cirq", "density"]
)
BELL = cirq.Circuit(cirq.H(Q[0]), cr.CShift(-2)(Q[0], LINK))
# Its angle density is (1 + sin θ)/2π, which tells θ from −θ.
LOPSIDED = cr.PrepareRotor({0: 0.5**0.5, 1: -1j * 0.5**0.5})


def lopsided_cdf(theta):
    return (theta + 1 - np.cos(theta)) / (2 * np.pi)


@both
def test_initial_states_and_wire_order(simulator):
    circuit = cirq.Circuit(cr.CShift(1)(Q[1], LINK))
    options = {"qubits": [Q[1], Q[0]], "rotors": [OTHER, LINK], "simulator": simulator}
    state = cr.simulate(circuit, ((1, 0), (1, -2)), **options)
    assert state.amplitudes() == {((1, 0), (1, -1)): 1}
    for initial in (state, state.to_array()):
        assert cr.simulate(circuit, initial, **options).amplitudes() == {((1, 0), (1, 0)): 1}
    for more in ([], cr.reset(OTHER)):
        measured = circuit + more + cr.measure(LINK, key="m")
        assert cr.sample(measured, 1, initial=state, **options)["m"].tolist() == [[0]]


def test_only_the_core_tracks_truncation():
    leaking = cirq.Circuit(cirq.H(Q[0]), cr.CShift(3)(Q[0], LINK))
    with pytest.warns(sc.TruncationWarning):
        assert cr.simulate(leaking).truncation_error >= 0.5**0.5
    with pytest.warns(sc.TruncationWarning):
        cr.sample(leaking + cr.measure(LINK, key="m"), 1)
    assert cr.simulate(leaking, tolerance=None).truncation_error is None
    assert cr.simulate(leaking, simulator=cirq.Simulator()).truncation_error is None


@both
def test_measurements_at_the_end_are_ignored(simulator):
    ending = cirq.FrozenCircuit(cirq.measure(Q[0], key="q", invert_mask=(True,)), cirq.I(Q[0]))
    circuit = BELL + cirq.CircuitOperation(ending) + cr.measure_angle(LINK, key="a")
    state = cr.simulate(circuit, simulator=simulator)
    assert_close(state.to_array().ravel(), BELL.unitary()[:, 0])
    assert state.measurements == {}


@both
def test_earlier_measurements_collapse_the_state(simulator):
    circuit = BELL + cirq.measure(LINK, Q[0], key="m", invert_mask=(False, True)) + cirq.X(Q[0])
    seen = set()
    for seed in range(12):
        state = cr.simulate(circuit, simulator=simulator, seed=seed)
        ell, inverted = state.measurements["m"].tolist()
        assert_close(state.amplitude((inverted,), (ell,)), 1)
        seen.add((ell, inverted))
    assert seen == {(0, 1), (-2, 0)}


@every
def test_columns_are_signed_and_as_listed(simulator):
    circuit = cirq.Circuit(
        cr.RotorX(1)(LINK),
        cr.RotorX(-1)(OTHER),
        cr.measure([LINK, Q[0], OTHER], key="m").with_tags("tag"),
        cirq.measure(OTHER, Q[1], Q[0], key="own", invert_mask=(False, True)),
    )
    samples = cr.sample(circuit, 3, simulator=simulator)
    assert samples["m"].dtype == samples["own"].dtype == np.int64
    assert samples["m"].tolist() == [[1, 0, -1]] * 3
    assert samples["own"].tolist() == [[-1, 1, 0]] * 3


@both
@pytest.mark.parametrize("cutoff", [63, 100, 300])
def test_large_momenta(simulator, cutoff):
    first, second = cr.Rotor.range(2, cutoff)
    circuit = cirq.Circuit(cr.RotorX(cutoff)(first), cr.RotorX(-1)(second))
    circuit += cr.measure(first, second, key="m")
    assert cr.sample(circuit, 2, simulator=simulator)["m"].tolist() == [[cutoff, -1]] * 2
    circuit += [cirq.reset(second), cr.PAR()(first), cr.measure(first, second, key="later")]
    samples = cr.sample(circuit, 2, simulator=simulator)
    assert samples["m"].tolist() == [[cutoff, -1]] * 2
    assert samples["later"].tolist() == [[-cutoff, 0]] * 2


@every
@pytest.mark.parametrize("in_the_middle", [False, True])
def test_angles_follow_the_continuous_density(simulator, in_the_middle):
    circuit = cirq.Circuit(LOPSIDED(OTHER), cr.measure_angle(OTHER, key="a"))
    if in_the_middle:
        circuit += [cr.RotorX(-1)(OTHER), cr.measure(OTHER, key="m")]
    samples = cr.sample(circuit, 600, seed=5, simulator=simulator, tolerance=None)
    angles = samples["a"]
    assert angles.shape == (600, 1)
    assert len(np.unique(angles)) == 600
    assert 0 <= angles.min() <= angles.max() < 2 * np.pi
    assert stats.kstest(angles[:, 0], lopsided_cdf).pvalue > 0.01
    assert not in_the_middle or (samples["m"] == -1).all()


@both
def test_an_angle_outcome_leaves_its_phase_on_the_partner(simulator):
    circuit = BELL + cr.measure_angle(LINK, key="a") + cr.RotorX(1)(LINK)
    state = cr.simulate(circuit, simulator=simulator, seed=2, tolerance=None)
    ratio = state.amplitude((1,), (1,)) / state.amplitude((0,), (1,))
    assert_close(ratio, np.exp(-2j * state.measurements["a"].item()))


@every
@pytest.mark.parametrize("more", [[], cr.reset(Q[0], LINK)], ids=["end", "middle"])
def test_the_seed_fixes_every_outcome(simulator, more):
    circuit = BELL + cr.measure(Q[0], key="m") + cr.measure_angle(LINK, key="a") + more
    first, again, other = (cr.sample(circuit, 30, seed, simulator=simulator) for seed in (1, 1, 2))
    for key in ("m", "a"):
        assert (first[key] == again[key]).all()
        assert (first[key] != other[key]).any()


def test_without_a_seed_the_simulators_own_applies():
    circuit = BELL + cr.measure_angle(LINK, key="a")
    first, again = (cr.sample(circuit, 9, simulator=exact(seed=4))["a"] for _ in range(2))
    assert (first == again).all()


@pytest.mark.parametrize("kind", [cirq.Simulator, cirq.DensityMatrixSimulator])
def test_a_simulators_noise_acts(kind):
    class FlipAfterGamma(cirq.NoiseModel):
        def noisy_operation(self, operation):
            flip = cirq.bit_flip(0.25).on(Q[0])
            return [operation, flip] if isinstance(operation.gate, cr.Gamma) else operation

    circuit = cirq.Circuit(cr.Gamma()(Q[0], OTHER), cr.measure(Q[0], key="m"))
    flips = cr.sample(circuit, 400, seed=1, simulator=kind(noise=FlipAfterGamma()))["m"].sum()
    assert stats.binomtest(flips, 400, 0.25).pvalue > 0.01


def test_cirqs_own_feed_forward_runs_on_its_simulator():
    fix = cr.RotorX(2)(LINK).with_classical_controls("q")
    circuit = BELL + cr.measure(Q[0], key="q") + fix + cr.measure(LINK, key="m")
    samples = cr.sample(circuit, 20, seed=1, simulator=exact())
    assert (set(samples["q"].flat), set(samples["m"].flat)) == ({0, 1}, {0})
    assert_close(cr.simulate(circuit, simulator=exact()).expectation(sc.momentum(0)), 0)


@both
def test_repeated_subcircuits_and_composite_measurements(simulator):
    body = cirq.FrozenCircuit(
        cr.RotorX(-1)(LINK), cr.measure(LINK, key="m"), cr.measure_angle(OTHER, key="a")
    )
    circuit = cirq.Circuit(
        cirq.CircuitOperation(body, repetitions=2, use_repetition_ids=True),
        cirq.H(Q[0]),
        cirq.measure_single_paulistring(-cirq.X(Q[0]), key="x"),
    )
    samples = cr.sample(circuit, 4, seed=1, simulator=simulator)
    assert set(samples) == {"0:m", "1:m", "0:a", "1:a", "x"}
    assert [set(samples[key].flat) for key in ("0:m", "1:m", "x")] == [{-1}, {-2}, {1}]
    assert len(np.unique([samples["0:a"], samples["1:a"]])) == 8


@pytest.mark.parametrize("cutoff", [2, 100, 127])
def test_decode_repairs_cirqs_bytes(cutoff):
    rotor = cr.Rotor("r", cutoff)
    start = cirq.Circuit(cr.RotorX(-1)(rotor), cirq.X(Q[0]), cr.measure(rotor, Q[0], key="m"))
    for circuit in (start, start + cr.reset(rotor)):
        assert (
            cr.decode(circuit, exact().run(circuit, repetitions=2)).samples["m"].tolist()
            == [[-1, 1]] * 2
        )
        assert cr.decode(circuit, exact().simulate(circuit)).samples["m"].tolist() == [-1, 1]


def test_a_raw_angle_measurement_reads_the_grid():
    angle = 2 * np.pi * 2 / 5
    peak = cr.PrepareRotor({ell: np.exp(-1j * ell * angle) / 5**0.5 for ell in range(-2, 3)})
    circuit = cirq.Circuit(peak(LINK), cr.measure_angle(LINK, key="a"), cr.measure(LINK, key="m"))
    for form in (circuit, cirq.Circuit(cirq.decompose(circuit))):
        assert exact().run(form, repetitions=5).measurements["a"].tolist() == [[2]] * 5
    decoded = cr.decode(circuit, exact().run(circuit, repetitions=5)).samples
    assert_close(decoded["a"], np.full((5, 1), angle))
    assert not decoded["m"].any()
    cirq.testing.assert_equivalent_repr(circuit, setup_code=IMPORTS)
    cirq.testing.assert_has_consistent_apply_unitary(cirq.decompose(circuit)[1])


@both
def test_snapshots(simulator):
    def look():
        return cr.snapshot("e", sc.momentum(1), qubits=[Q[0]], rotors=[OTHER, LINK])

    circuit = cirq.Circuit(look(), BELL, look(), cirq.H(Q[0]), cr.RotorX(1)(LINK), look())
    circuit += cr.snapshot("joint", sc.pauli("X") * sc.momentum(0), [Q[0]], [LINK])
    snapshots = cr.simulate(circuit, simulator=simulator).snapshots
    assert_close(snapshots["e"], [0, -1, 0])
    assert_close(snapshots["joint"], [1])


def test_a_snapshot_is_transparent_when_run_raw():
    circuit = BELL + cr.snapshot("e", sc.cos(0), [Q[0]], [LINK])
    assert_close(circuit.unitary(), BELL.unitary())
    assert_close(cirq.inverse(circuit).unitary(), BELL.unitary().conj().T)
    assert_close(exact().simulate(circuit).final_state_vector, BELL.unitary()[:, 0])
    assert cirq.drop_negligible_operations(circuit) == circuit
    cirq.testing.assert_equivalent_repr(circuit, setup_code=IMPORTS)


@pytest.mark.parametrize(("cutoff", "ells", "cell"), [(2, [1, -1], (1, -1)), (100, [100], 100)])
def test_results_are_not_bits(cutoff, ells, cell):
    core = built(0, [cutoff] * len(ells), *((sc.RotorX(m), [j]) for j, m in enumerate(ells)))
    core.measure("m", rotors=range(len(ells)))
    circuit = cr.to_cirq(core)
    result = cr.RotorSimulator().run(circuit, repetitions=3)
    for table in (
        sc.sample(core, 3),
        cr.sample(circuit, 3, simulator=cirq.Simulator()),
        result.measurements,
    ):
        assert (table["m"].tolist(), table["m"].dtype) == ([ells] * 3, np.int64)
    assert result.histogram(key="m") == {cell: 3}
    assert result.data["m"].tolist() == [cell] * 3
    assert cr.RotorSimulator().sample(circuit, repetitions=3)["m"].tolist() == [cell] * 3


@pytest.mark.parametrize("simulate", [sc.simulate, lambda core: cr.simulate(cr.to_cirq(core))])
def test_leakage_is_not_hidden(simulate):
    core = built(0, [2], (sc.PrepareRotor({0: 0.5**0.5, 2: 0.5**0.5}), [0]), (sc.RotorX(1), [0]))
    with pytest.warns(sc.TruncationWarning, match="rotor 0"):
        state = simulate(core)
    true = sc.simulate(core.with_cutoffs([None]))
    distance = np.linalg.norm(state.to_array([3]) - true.to_array([3]))
    assert 0.99 < distance <= state.truncation_error + 1e-12


def test_unequal_cutoffs():
    def core(*cutoffs):
        return built(0, cutoffs, (sc.PrepareRotor({3: 1}), [0]), (sc.PrepareRotor({-1: 1}), [1]))

    def in_cirq(*cutoffs):
        first, second = (cr.Rotor(f"r{j}", cutoff) for j, cutoff in enumerate(cutoffs))
        return cirq.Circuit(cr.PrepareRotor({3: 1})(first), cr.PrepareRotor({-1: 1})(second))

    for state in (sc.simulate(core(3, 1)), cr.simulate(in_cirq(3, 1), simulator=exact())):
        assert state.amplitude([], [3, -1]) == pytest.approx(1)
    with pytest.raises(ValueError, match="rotor 0"):
        core(1, 3)
    with pytest.raises(ValueError, match="rotor 'r0'"):
        in_cirq(1, 3)
