"""Flat conditions, repeated keys, and measurements inside Qiskit's control flow."""

import math
from collections import Counter

import numpy as np
import pytest
from qiskit import ClassicalRegister, qasm3, transpile
from qiskit.circuit import ControlFlowOp, library
from qiskit.circuit.classical import expr
from scipy import stats

import qiskit_rotor as qr
import shared_core as sc
from tests.qiskit_adapter.helpers import AER, blank, close
from tests.qiskit_adapter.test_feed_forward import raw, uniform
from tests.qiskit_adapter.test_running import both
from tests.qiskit_adapter.test_storage import through_qpy

ROUTES = {
    "engine": lambda qc, shots: qr.sample(qc, shots, 1, tolerance=None),
    "aer": lambda qc, shots: qr.sample(qc, shots, 1, AER),
    "raw aer": lambda qc, shots: raw(qc, AER, shots).samples,
    "raw rotor": lambda qc, shots: raw(qc, qr.RotorBackend(tolerance=None), shots).samples,
    "sampler": lambda qc, shots: (
        (
            qr.decode(qc, qr.RotorSampler(seed=1, tolerance=None).run([qc], shots=shots).result())
        ).samples
    ),
    "qpy": lambda qc, shots: qr.sample(through_qpy(qc), shots, 1, tolerance=None),
}
routes = pytest.mark.parametrize("route", ROUTES)


def depth(qc):
    flows = (item.operation for item in qc.data if isinstance(item.operation, ControlFlowOp))
    return max((1 + depth(block) for flow in flows for block in flow.blocks), default=0)


def tally(samples):
    rows = np.hstack([samples[key].reshape(len(samples[key]), -1) for key in sorted(samples)])
    return Counter(map(tuple, rows.round(9).tolist()))


def same_distribution(found, expected):
    assert {k: v.shape[1:] for k, v in found.items()} == {
        k: v.shape[1:] for k, v in expected.items()
    }
    first, second = tally(found), tally(expected)
    table = [[own[row] for row in first | second] for own in (first, second)]
    assert stats.chi2_contingency(table).pvalue > 1e-5


def steered():
    qc, q, first, second = blank(1, 1, 3)
    qc.h(q)
    qc.append(uniform(1), [first])
    qr.measure(qc, q, first, key="m")
    qr.measure(qc, first, key="s", modulo=3)
    qr.append(qc, qr.RotorX(-sc.outcome("s")), [second])
    qr.append(qc, qr.RotorX(sc.outcome("m", 0) * sc.outcome("s")), [second])
    qr.append(qc, qr.RotorX(1), [second], when={sc.outcome("m", 1): -1})
    qr.measure(qc, second, key="z")
    return qc


def test_feed_forward_is_flat():
    qc = steered()
    assert depth(qc) == depth(transpile(qc, AER)) == 1
    first = [item.operation.condition for item in qc.data if item.is_control_flow()][:3]
    assert first == [(qc.cregs[1], residue) for residue in range(3)]


def test_feed_forward_on_several_registers_comes_back_from_qasm():
    qc = steered()
    imported = transpile(qasm3.loads(qr.to_qasm3(qc)), AER)
    samples = qr.decode(qc, AER.run(imported, shots=100, seed_simulator=1).result()).samples
    cases = ((b, m, m % 3) for b in (0, 1) for m in (-1, 0, 1))
    assert set(tally(samples)) == {(b, m, s, (b - 1) * s + (m == -1)) for b, m, s in cases}


@pytest.mark.parametrize("level", range(4))
def test_the_cases_of_a_step_are_found_after_transpile(level):
    qc = steered()
    moved = transpile(qc, qr.RotorBackend(), optimization_level=level, seed_transpiler=1)
    assert qr.from_qiskit(moved).count_ops() == qr.from_qiskit(qc).count_ops()


@pytest.mark.parametrize("lost", range(3))
def test_a_step_that_has_lost_a_case_is_refused(lost):
    qc = steered()
    del qc.data[[at for at, item in enumerate(qc.data) if item.is_control_flow()][lost]]
    with pytest.raises(ValueError, match="only some of the if_else blocks"):
        qr.from_qiskit(qc)


def test_a_condition_on_many_wires_is_one_block():
    qc, q = blank(400)
    qc.x(q[7])
    qr.measure(qc, q[:-1], key="m")
    qr.append(qc, library.XGate(), [q[-1]], when={"m": [int(j == 7) for j in range(399)]})
    qr.measure(qc, q[-1], key="z")
    assert (depth(qc), qr.sample(qc, 1)["z"].tolist()) == (1, [[1]])


@routes
def test_a_key_repeats_and_feed_forward_reads_the_latest(route):
    qc, q, link, copy = blank(1, 3, 3)
    for _ in range(3):
        qc.x(q)
        qc.append(qr.RotorX(-1), [link])
        qr.measure(qc, q, link, key="m")
    qr.append(qc, qr.RotorX(sc.outcome("m", 1)), [copy])
    qr.measure(qc, copy, key="z")
    expected = {"m": [[[1, -1], [0, -2], [1, -3]]] * 2, "z": [[-3]] * 2}
    np.testing.assert_equal(ROUTES[route](qc, 2), expected)


@both
def test_a_state_has_the_repeats_before_the_end(backend):
    qc, _, link, other = blank(0, 3, 1)
    qr.measure(qc, other, key="m")
    for _ in range(3):
        qc.append(qr.RotorX(1), [link])
        qr.measure(qc, link, key="m")
    assert qr.simulate(qc, backend=backend).measurements["m"].tolist() == [[1], [2]]


@both
def test_a_repeated_angle_is_continuous(backend):
    qc, _, link = blank(0, 1)
    qr.measure_angle(qc, link, key="a")
    qr.measure_angle(qc, link, key="a")
    angles = qr.sample(qc, 5, 1, backend)["a"]
    assert (angles.shape, len(np.unique(angles))) == ((5, 2, 1), 10)


def test_qiskits_own_condition_can_read_an_older_repeat():
    qc, q = blank(2)
    qc.x(q[0])
    first = qr.measure(qc, q[0], key="m")
    qc.x(q[0])
    qr.measure(qc, q[0], key="m")
    with qc.if_test((first, 1)):
        qc.x(q[1])
    qr.measure(qc, q[1], key="z")
    np.testing.assert_equal(qr.sample(qc, 1), {"m": [[[1], [0]]], "z": [[1]]})


@routes
def test_a_for_loop_keeps_its_last_round_and_feeds_each_forward(route):
    qc, _, link, total = blank(0, 3, 7)
    with qc.for_loop(range(3)):
        qc.append(qr.RotorX(1), [link])
        qr.measure(qc, link, key="m")
        qr.append(qc, qr.RotorX(sc.outcome("m")), [total])
    qr.measure(qc, total, key="z")
    np.testing.assert_equal(ROUTES[route](qc, 1), {"m": [[3]], "z": [[6]]})


def test_a_while_loop_measures_its_key_again():
    qc, _, link = blank(0, 2)
    m = qr.measure(qc, link, key="m")
    with qc.while_loop(expr.not_equal(m, 2)):
        qc.append(qr.RotorX(1), [link])
        assert qr.measure(qc, link, key="m") == m
    for route in ("aer", "raw aer"):
        assert ROUTES[route](qc, 1)["m"].tolist() == [[2]]
    for route in ("engine", "raw rotor", "sampler"):
        with pytest.raises(ValueError, match=r"'while_loop'.*backend=AerSimulator"):
            qr.RotorSampler().run([qc]) if route == "raw rotor" else ROUTES[route](qc, 1)


def test_a_bad_repeat_changes_nothing():
    qc, q, link, wide = blank(1, 1, 3)
    qr.measure(qc, link, key="m")
    before = qc.copy()
    for call in (
        lambda: qr.measure(qc, q, key="m"),
        lambda: qr.measure(qc, link, key="m", modulo=2),
        lambda: qr.measure_angle(qc, link, key="m"),
        lambda: qr.measure(qc, link, key="q"),
    ):
        with pytest.raises(ValueError, match="already in use"):
            call()
    with pytest.raises(ValueError, match="marks repeats"):
        qr.measure(qc, link, key="rotor_repeat1_m")
    with pytest.raises(ValueError, match="other cutoffs"), qc.box():
        qr.measure(qc, wide, key="m")
    assert qc == before


def test_feed_forward_follows_edits_to_the_circuit():
    qc, q, link = blank(1, 2)
    qr.measure(qc, q, key="m")
    qr.append(qc, qr.RotorX(sc.outcome("m")), [link])
    qc.data, qc.cregs = [], []
    qc.append(qr.RotorX(-1), [link])
    qr.measure(qc, link, key="m")
    qc.data.insert(0, qc.data[0])
    qr.append(qc, qr.RotorX(-sc.outcome("m")), [link])
    close(qr.simulate(qc).amplitude((0,), (0,)), 1)


def test_keys_that_look_like_our_own_stay_apart():
    qc, q = blank(2)
    qc.add_register(m := ClassicalRegister(2, "m"))
    qc.measure(q[0], m[0])
    qc.x(q)
    qc.measure(q[0], m[1])
    qr.measure(qc, q[1], key="m[0]")
    qr.measure(qc, q[1], key="clbits")
    qc.add_bits([type(m[0])()])
    qc.measure(q[1], qc.clbits[-1])
    expected = {"m": [[0, 1]], "m[0]": [[1]], "clbits": [[1]], "clbits_": [[1]]}
    np.testing.assert_equal(qr.sample(qc, 1), expected)


def random_flow(seed, random_gates):
    """Blocks of every kind, in any nesting, that measure into the bits of their conditions."""
    rng = np.random.default_rng(seed)
    qc, q, link = blank(2, 1)
    qc.add_register(c := ClassicalRegister(2, "c"), m := ClassicalRegister(2, "m"))

    def pick(*options):
        return options[rng.integers(len(options))]

    def condition():
        bit, code = pick(0, 1), pick(0, 1, 3)
        logic = expr.logic_or(pick(*c), expr.less(m, 1))
        return pick((pick(*c), bit), (pick(*c), bit), (m, code), (c, code), (m[1], bit), logic)

    def fill(level, count):
        for _ in range(count):
            kind = rng.integers(12 if level else 8)
            if kind < 2:
                (qc.h if random_gates and pick(0, 1) else qc.x)(pick(*q))
            elif kind == 2:
                qc.append(qr.RotorX(pick(-1, 1)), [link])
            elif kind == 3:
                qc.append(qr.CShift(1), [pick(*q), link])
            elif kind < 6:
                qc.measure(*pick((pick(*q), pick(*c)), (q, c)))
            elif kind == 6:
                qc.measure(link, m)
            elif kind == 7:
                qr.reset(qc, pick(*q, link))
            elif kind < 10:
                with qc.if_test(condition()) as otherwise:
                    fill(level - 1, 3)
                if kind == 9:
                    with otherwise:
                        fill(level - 1, 2)
            elif kind == 10:
                with qc.switch(pick(c, m)) as case:
                    for values in ((0,), (1, 3), (case.DEFAULT,)):
                        with case(*values):
                            fill(level - 1, 2)
            else:
                with qc.for_loop(range(2)):
                    fill(level - 1, 2)

    fill(2, 10)
    qr.measure(qc, q, link, key="end")
    return qc


@pytest.mark.parametrize("seed", range(20))
def test_random_control_flow_gives_aers_bits(seed):
    qc = random_flow(seed, random_gates=seed % 2)
    shots = 300 if seed % 2 else 1
    theirs, ours = (
        own.run(transpile(qc, own, optimization_level=0), shots=shots, seed_simulator=1)
        .result()
        .get_counts()
        for own in (AER, qr.RotorBackend(tolerance=None))
    )
    if shots == 1:
        assert ours == theirs
    same_distribution(ROUTES["engine"](qc, shots), qr.decode(qc, theirs).samples)
    same_distribution(qr.decode(qc, ours).samples, qr.decode(qc, theirs).samples)


def branched(fill):
    """A fair bit "c", then a block that runs if it is 1."""
    qc, q, link = blank(2, 1)
    qc.h(q[0])
    qc.append(qr.RotorX(-1), [link])
    with qc.if_test((qr.measure(qc, q[0], key="c"), 1)):
        fill(qc, q, link)
    qr.measure(qc, q[1], link, key="end")
    return qc


@pytest.mark.parametrize("route", sorted(ROUTES.keys() - {"raw aer"}))
def test_a_box_and_a_loop_inside_a_condition(route):
    def fill(qc, q, link):
        with qc.box():
            qr.reset(qc, link)
        with qc.for_loop(range(2)):
            qc.append(qr.RotorX(1), [link])
        qr.measure(qc, link, key="s", modulo=3)
        qr.append(qc, library.XGate(), [q[1]], when={"s": 2})

    assert set(tally(ROUTES[route](branched(fill), 40))) == {(0, 0, -1, 0), (1, 1, -1, 2)}


def test_an_angle_inside_a_condition():
    qc = branched(lambda qc, q, link: qr.measure_angle(qc, link, key="a"))
    samples = qr.sample(qc, 40, 1)
    taken = samples["c"][:, 0] == 1
    assert len(np.unique(samples["a"][taken])) == taken.sum() > 0
    assert not samples["a"][~taken].any()
    assert (samples["end"][:, 1] == taken - 1).all()
    grid = {(round(math.tau * j / 3, 9), 1, 0, 0) for j in range(3)} | {(0, 0, 0, -1)}
    for route in ("raw aer", "raw rotor"):
        assert set(tally(ROUTES[route](qc, 100))) == grid


@routes
def test_a_postselection_inside_a_condition(route):
    def fill(qc, q, link):
        qc.h(q[1])
        qr.postselect(qc, q[1], link, values=(1, -1))

    counts = tally(ROUTES[route](branched(fill), 400))
    assert set(counts) == {(0, 0, -1), (1, 1, -1)}
    assert stats.binomtest(counts[1, 1, -1], counts.total(), 1 / 3).pvalue > 1e-4


@routes
def test_each_round_of_a_loop_postselects(route):
    qc, q = blank(2)
    qc.h(q[0])
    qr.measure(qc, q[0], key="c")
    with qc.for_loop(range(2)):
        qr.postselect(qc, q[0], values=1)
        qr.reset(qc, q[0])
        qc.x(q[0])
    assert set(tally(ROUTES[route](qc, 40))) == {(1,)}


def test_a_postselection_whose_bits_are_overwritten_is_refused_on_a_backend():
    part, q = blank(1)
    qr.postselect(part, q, values=0)
    qc = part.compose(part)
    qr.measure(qc, q, key="m")
    assert qr.sample(qc, 1)["m"].tolist() == [[0]]
    with pytest.raises(ValueError, match="overwritten"):
        qr.sample(qc, 1, backend=AER)


@pytest.mark.parametrize("goes_on", [False, True])
def test_many_rounds_of_repeat_until_success(goes_on):
    qc, q = blank(2)
    done = qr.measure(qc, q[0], key="done")
    with qc.for_loop(range(30)), qc.if_test((done, 0)):
        qc.ry(0.3, q[0])
        qr.measure(qc, q[0], key="done")
        if goes_on:
            qc.x(q[1])
    hits = qr.sample(qc, 500, 1)["done"].sum()
    assert stats.binomtest(hits, 500, 1 - math.cos(0.15) ** 60).pvalue > 1e-4


def counting(rounds):
    """Counts a rotor up to 2, and flips a qubit after each step."""
    qc, q, link = blank(1, 2)
    qc.append(qr.RotorX(-1), [link])
    m = qr.measure(qc, link, key="m")
    with qc.for_loop(range(rounds)), qc.if_test(expr.not_equal(m, 2)):
        qc.append(qr.RotorX(1), [link])
        qr.measure(qc, link, key="m")
        qc.x(q)
    qr.measure(qc, q, key="z")
    return qc


def test_a_block_goes_on_after_it_has_overwritten_its_condition():
    np.testing.assert_equal(qr.sample(counting(20), 1), {"m": [[2]], "z": [[1]]})
    with pytest.raises(ValueError, match=r"too many blocks.*backend=AerSimulator"):
        qr.sample(counting(110), 1)


def test_bits_that_would_mix_two_kinds_of_outcome_are_refused():
    qc, q, link = blank(1, 1)
    m = qr.measure(qc, link, key="m")
    with qc.if_test((m, 1)):
        qc.measure(q[0], m[0])
    with pytest.raises(ValueError, match="another kind of outcome"):
        qr.sample(qc, 1)


def collapsing():
    core = sc.Circuit(2, [1, 1])
    for qubit in (0, 1):
        core.append(sc.QubitGate("H"), [qubit])
    core.append(sc.CShift(-1), [1], [0])
    core.measure("c", [0])
    core.measure("m", [1], [0], when={"c": 1})
    core.append(sc.RotorX(1), rotors=[0])
    core.measure("m", [0], [0], when={sc.outcome("m", 1) % 2: 0})
    core.append(sc.RotorX(sc.outcome("m", 1)), rotors=[1])
    core.measure("s", rotors=[1], modulo=2, error=sc.noise.ReadoutError(0.2), when={"m": (1, 1)})
    core.reset([1], [0], when={sc.outcome("c") + sc.outcome("s"): 1})
    core.append(sc.QubitGate("H"), [0])
    core.postselect(1, [0], when={"c": 1})
    core.measure("m", [1], [1])
    core.measure("c", [0])
    return core


@routes
def test_a_core_circuit_with_conditional_measurements(route):
    qc = qr.to_qiskit(core := collapsing())
    same_distribution(ROUTES[route](qc, 1000), sc.sample(core, 1000, 2, tolerance=None))


def test_conditional_measurements_come_back():
    core = collapsing()
    core.measure_angle("a", 0)
    core.measure_angle("a", 1, when={sc.outcome("a") // np.pi: 1})
    core.measure("never", [0], when={sc.outcome("c") + 1: 5})
    qc = qr.to_qiskit(core)
    assert depth(qc) == 1
    assert qr.from_qiskit(qc) == qr.from_qiskit(through_qpy(qc)) == core


def test_a_conditional_repeat_at_another_cutoff_is_refused():
    core = sc.Circuit(cutoffs=[1, 3])
    core.measure("m", rotors=[0])
    core.measure("m", rotors=[1], when={"m": 0})
    with pytest.raises(ValueError, match="other cutoffs"):
        qr.to_qiskit(core)


def measures_its_condition(qc, q, link):
    qr.reset(qc, q[0])
    qr.measure(qc, q[0], key="c")
    qc.x(q[1])
    qr.append(qc, qr.RotorX(sc.outcome("c")), [link])


@pytest.mark.parametrize("source", ["blocks", "core"])
def test_noise_inside_blocks_is_the_same_on_each_route(source):
    qc = qr.to_qiskit(collapsing()) if source == "core" else branched(measures_its_condition)
    model = sc.noise.NoiseModel()
    flip = sc.noise.Kraus([0.8 * np.eye(2), 0.6 * np.eye(2)[::-1]])
    model.add(flip, gates=["X", "measure", "reset"])
    model.add(sc.noise.ReadoutError(0.1))
    expected = qr.sample(qc, 400, 2, qr.RotorBackend(noise_model=model, tolerance=None))
    noisy = qr.with_noise(qc, model)
    for route in ("engine", "aer"):
        found = ROUTES[route](noisy, 400)
        for key in expected:
            same_distribution({key: found[key]}, {key: expected[key]})


def test_a_rotor_is_read_whole_before_what_follows_on_its_first_wire():
    qc, q, link = blank(1, 1)
    qc.add_register(m := ClassicalRegister(2, "m"))
    qc.append(qr.RotorX(-1), [link])
    for wire, bit in zip(link, m, strict=True):
        qc.measure(wire, bit)
        qc.reset(wire)
        if bit == m[0]:
            with qc.if_test((bit, 1)):
                qc.x(q)
    qr.measure(qc, q, link, key="z")
    np.testing.assert_equal(qr.sample(qc, 1), {"m": [[-1]], "z": [[1, 0]]})
