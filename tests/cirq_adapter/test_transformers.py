"""Each of Cirq's transformers keeps the effect of this package's operations, or raises."""

import copy
import functools
import inspect

import cirq
import networkx
import numpy as np
import pytest
from cirq import transformers

import cirq_rotor as cr
import shared_core as sc
from tests.cirq_adapter.support import FIRST, LINK, SECOND, Q, assert_close, built, exact
from tests.cirq_adapter.test_storage import through_json

A, B, C = Q[:3]
NEEDS = {
    "merge_k_qubit_unitaries": {"k": 2},
    "merge_k_qubit_unitaries_to_circuit_op": {"k": 2},
    "optimize_for_target_gateset": {"gateset": cirq.CZTargetGateset()},
    "unroll_circuit_op": {"tags_to_check": None},
    "unroll_circuit_op_greedy_earliest": {"tags_to_check": None},
    "unroll_circuit_op_greedy_frontier": {"tags_to_check": None},
    "index_tags": {"target_tags": {"tag"}},
    "toggle_tags": {"tags": ["tag"]},
    "merge_operations_to_circuit_op": {"can_merge": lambda *_: True},
}


def public_transformers():
    for name, value in vars(transformers).items():
        if inspect.isfunction(value) or isinstance(value, transformers.GaugeTransformer):
            first, *rest = list(inspect.signature(value).parameters.values()) or [None]
            required = {p.name for p in rest if p.default is p.empty} - NEEDS.get(name, {}).keys()
            if getattr(first, "name", "") == "circuit" and not required:
                options = (
                    {"prng": np.random.default_rng(1)} if "Gauge" in name else NEEDS.get(name, {})
                )
                yield name, functools.partial(value, **options)
    yield (
        "RouteCQC",
        functools.partial(
            cirq.RouteCQC(networkx.complete_graph(Q[:3])),
            initial_mapper=cirq.HardCodedInitialMapper({q: q for q in Q[:3]}),
        ),
    )


TRANSFORMERS = dict(public_transformers())
# Changing what is measured is the very job of these.
del TRANSFORMERS["drop_terminal_measurements"], TRANSFORMERS["dephase_measurements"]
Z0 = sc.pauli("Z")
OURS = {
    "snapshot": [cr.snapshot("s", Z0 + 2 * sc.pauli("X"), [B])],
    "wide snapshot": [cr.snapshot("s", sc.pauli("X") + 2 * sc.pauli("ZY"), [A, B])],
    "tagged snapshot": [cr.snapshot("s", sc.pauli("X"), [B]).with_tags("tag")],
    "nested snapshot": [cirq.CircuitOperation(cirq.FrozenCircuit(cr.snapshot("s", Z0, [B])))],
    "rotor snapshot": [cr.CShift(1)(B, LINK), cr.snapshot("s", sc.momentum(0), rotors=[LINK])],
    "postselect": [cr.postselect(B, values=1)],
    "conditional postselect": [
        cirq.X(C),
        cirq.measure(C, key="k"),
        cr.postselect(B, values=1).with_classical_controls("k"),
    ],
    "skipped postselect": [
        cirq.measure(C, key="k"),
        cirq.CZ(B, C),
        cirq.T(B),
        cr.postselect(B, values=1).with_classical_controls("k").with_tags("tag"),
        cirq.H(B),
        cr.snapshot("s", Z0, [B]),
    ],
    "rotor postselect": [cr.CShift(1)(B, LINK), cr.postselect(LINK, values=1)],
    "gate": [cr.CShift(1)(B, LINK), cr.Cosine(0.4)(LINK), cr.Gamma("X")(A, LINK)],
    "channel": [cr.RotorChannel(sc.noise.Kraus([cirq.unitary(cirq.H)]))(B)],
    "feed-forward": [
        cr.RotorX(1)(LINK),
        cr.measure(LINK, key="k", modulo=2),
        cr.PauliRotation("Y", sc.outcome("k"))(B),
        cirq.H(A).with_classical_controls(cr.when({"k": 1})),
    ],
    "misread": [cirq.X(C), cr.measure(C, key="k", error=sc.noise.ReadoutError(1)), cirq.CX(C, A)],
    "reset": [cr.RotorX(1)(LINK), *cr.reset(LINK), cr.Gamma("X")(A, LINK)],
}


def around(operations, entangles_again):
    after = [cirq.CZ(A, B), cirq.H(A)] if entangles_again else []
    return cirq.Circuit(
        [cirq.ry(1.1)(A), cirq.CX(A, B), cirq.H(B), cirq.T(B), cirq.CZ(A, B), cirq.X(B) ** 0.3],
        operations,
        [cirq.rx(0.4)(A), cirq.X(B), cirq.H(B), cirq.S(B), after, cirq.measure(A, key="m")],
        strategy=cirq.InsertStrategy.NEW,
    )


def effect(circuit):
    """What a user reads from the circuit: ⟨Z⟩ of the measured qubit, and what was recorded."""
    state = cr.simulate(circuit, tolerance=None, seed=1)
    return [state.expectation(Z0), state.postselection_probability, *state.snapshots.get("s", [])]


@pytest.mark.parametrize("name", TRANSFORMERS)
def test_a_transformer_changes_no_result(name):
    compared = 0
    # Tags and subcircuits remember what they were asked before.
    for operations in copy.deepcopy(OURS).values():
        for circuit in (around(operations, False), around(operations, True)):
            try:
                found = effect(TRANSFORMERS[name](circuit))
            except (TypeError, ValueError):
                continue
            np.testing.assert_allclose(found, effect(circuit), atol=1e-7, err_msg=str(circuit))
            compared += 1
    assert compared >= 2


@pytest.mark.parametrize(
    "name", ["lightcone_filter", "insertion_sort_transformer", "merge_single_qubit_gates_to_phxz"]
)
@pytest.mark.parametrize("kind", ["snapshot", "wide snapshot", "postselect"])
def test_the_common_ones_do_not_refuse(name, kind):
    circuit = around(OURS[kind], False)
    assert_close(effect(TRANSFORMERS[name](circuit)), effect(circuit), atol=1e-7)


def nested(operation):
    return cirq.CircuitOperation(cirq.FrozenCircuit(operation))


WRAPPINGS = {
    "none": lambda op: op,
    "tag": lambda op: op.with_tags("a"),
    "two tags": lambda op: op.with_tags("a").with_tags("b"),
    "subcircuit": nested,
    "tag in a subcircuit": lambda op: nested(op.with_tags("a")),
    "json": lambda op: through_json(op.with_tags("a")),
    "moved": lambda op: op.with_tags("a").with_qubits(A).with_qubits(B),
}


@pytest.mark.parametrize(
    ("kind", "wrapping"),
    [("conditional postselect", name) for name in WRAPPINGS]
    + [("snapshot", name) for name in WRAPPINGS if "subcircuit" not in name],
)
def test_lightcone_filter_keeps_ours_whatever_was_asked_before(kind, wrapping):
    *before, last = copy.deepcopy(OURS[kind])
    circuit = around([*before, WRAPPINGS[wrapping](last)], False)
    for operation in circuit.all_operations():
        cirq.is_measurement(operation)
    assert_close(effect(transformers.lightcone_filter(circuit)), effect(circuit))


def test_lightcone_filter_refuses_a_snapshot_in_a_subcircuit():
    circuit = around([nested(cr.snapshot("s", Z0, [B]))], False)
    expected = effect(circuit)
    with pytest.raises(ValueError, match="inside a subcircuit; first apply"):
        transformers.lightcone_filter(circuit)
    unrolled = cirq.unroll_circuit_op(circuit, deep=True, tags_to_check=None)
    assert_close(effect(transformers.lightcone_filter(unrolled)), expected)


@pytest.mark.parametrize("wrapping", WRAPPINGS)
def test_a_wrapped_snapshot_is_the_identity_to_unitary(wrapping):
    look = WRAPPINGS[wrapping](cr.snapshot("s", Z0, [B]))
    circuit = cirq.Circuit(cirq.H(B), look, cirq.S(B))
    assert_close(cirq.unitary(circuit), cirq.unitary(cirq.S) @ cirq.unitary(cirq.H))


def test_a_snapshot_that_cirq_remembers_as_unitary_is_not_merged():
    look = cr.snapshot("s", Z0, [B]).with_tags("tag")
    assert cirq.has_unitary(look)
    with pytest.raises(TypeError):
        cirq.merge_single_qubit_gates_to_phxz(around([look], False))


def test_a_rotor_swap_is_not_taken_for_a_built_in():
    core = built(0, [2, 2], (sc.RotorX(-2), [0]), (sc.RotorSwap(), [0, 1]))
    assert sc.simulate(core).amplitude([], [0, -2]) == 1
    for transform in (cirq.expand_composite, cirq.eject_z, cirq.drop_negligible_operations):
        assert (
            cr.simulate(transform(cr.to_cirq(core)), simulator=exact()).amplitude([], [0, -2]) == 1
        )


def test_cirqs_transformers_keep_the_unitary():
    gates = [cirq.H(Q[0]), cirq.T(Q[0]), cr.CShift(1)(Q[0], FIRST).with_tags("rotor")]
    gates.append(cr.Cosine(0.3)(SECOND).with_tags("rotor"))
    circuit, context = cirq.Circuit(gates), cirq.TransformerContext(tags_to_ignore=["rotor"])
    for transformed in (
        cirq.drop_terminal_measurements(circuit + cr.measure(Q[0], FIRST, key="m")),
        cirq.align_right(circuit),
        cirq.merge_k_qubit_unitaries(circuit, k=1, context=context),
    ):
        assert_close(cirq.unitary(transformed), cirq.unitary(circuit))
