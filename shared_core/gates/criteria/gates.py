"""The verdict on one gate, from the kinds of action in its steps."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from shared_core.actions import kinds
from shared_core.actions.functions import Opaque, Polynomial, Table
from shared_core.actions.powers import StepPowers
from shared_core.actions.selectors import Powers
from shared_core.basics import checks
from shared_core.basics.angles import cis, exact_turns
from shared_core.gates.base import (
    Gate,
    cached_by_gate,
    is_opaque,
    map_integers,
    steps,
    symbolic_steps,
)
from shared_core.gates.criteria import matrices, phases
from shared_core.gates.criteria.blocks import judge_selector
from shared_core.gates.criteria.controls import judge_branches
from shared_core.gates.criteria.exponentials import judge_exponential, mixes, needs_blocks
from shared_core.gates.criteria.parts import every, succession
from shared_core.gates.criteria.products import GateProduct, centred, chain, rotor_gate
from shared_core.gates.criteria.report import CliffordReport, NotClifford, Undecidable
from shared_core.gates.shifts import PAR, SUM, LatticeMap, RotorSwap, RotorX

_DEFAULT_WINDOW = 8
_DEFAULT_SAMPLES, _MAX_SAMPLES = 5_000, 10**6
# The rounding of a matrix's own entries, below which no engine can tell two eigenphases apart.
_ROUNDING = 1e-15
_WIDEST_ITERATED = 12
_FINITE_RANK = "it is the identity at all but finitely many momenta, and not at all of them"


def _linear(matrix: tuple[tuple[int, ...], ...]) -> GateProduct:
    size = len(matrix)
    match matrix:
        case ((-1,),):
            return rotor_gate(PAR(), 0)
        case ((0, 1), (1, 0)):
            return rotor_gate(RotorSwap(), 0, 1)
        case ((1, 0), (k, 1)) if k:
            return rotor_gate(SUM(k), 0, 1)
        case ((1, k), (0, 1)) if k:
            return rotor_gate(SUM(k), 1, 0)
    if all(entry == (i == j) for i, row in enumerate(matrix) for j, entry in enumerate(row)):
        return GateProduct()
    return rotor_gate(LatticeMap(matrix), *range(size))


def _judge_action(action: kinds.Action, rotors: int, window: int) -> GateProduct:
    match action:
        case kinds.Phase(Polynomial() as function):
            return phases.judge_polynomial(function)
        case kinds.Phase(Table() as table):
            return phases.judge_table(table)
        case kinds.Phase(Opaque() as opaque):
            return phases.judge_samples(opaque, rotors, window)
        case kinds.Relabel(matrix, offset):
            shifts = (rotor_gate(RotorX(m), j) for j, m in enumerate(offset) if m)
            return chain([_linear(matrix), *shifts])
        case kinds.PauliPhase(pauli, plus, minus):
            return phases.judge_pauli_phase(matrices.letters_of(pauli), plus, minus)
        case kinds.Select(selector):
            return judge_selector(selector, window)
        case kinds.Exponential(generator, time):
            return judge_exponential(generator, time)
        case kinds.QubitMatrix(unitary):
            return matrices.judge_matrix(unitary, matrices.tolerance_of(unitary))
        case kinds.RotorMatrix(unitary):
            if matrices.close(unitary, np.eye(len(unitary)), matrices.tolerance_of(unitary)):
                return GateProduct()
            raise NotClifford(_FINITE_RANK)
        case kinds.Reflection():
            raise NotClifford(_FINITE_RANK)
    raise Undecidable(f"there is no criterion for an action of kind {type(action).__name__}")


def _with_matrix(step: kinds.Step) -> kinds.Action:
    """A step's action, with the powers of some gates on a few qubits as those of their matrix."""
    if not isinstance(step.action, kinds.Iterated):
        return step.action
    if len(step.rotors) > 1 or len(step.qubits) > _WIDEST_ITERATED:
        raise Undecidable(
            f"it repeats gates on rotors or on more than {_WIDEST_ITERATED} qubits, and there is "
            "no criterion for those"
        )
    powers = StepPowers(step.action, len(step.qubits), ())
    # One vector rules out nearly every unitary, for far less work than its matrix.
    vector = np.random.default_rng(0).normal(size=1 << len(step.qubits))
    powers.apply(np.array([2]), image := vector.astype(complex)[None, :, None])
    if abs(vector @ image.ravel()) < (1 - 1e-6) * (vector @ vector):
        raise NotClifford("the square of its unitary is no phase, so that is no Pauli string")
    return kinds.Select(Powers(powers.matrix()))


def _judge_step(step: kinds.Step, window: int) -> GateProduct:
    if step.controls:
        raise Undecidable("one of its qubits is both a control and a target")
    return _judge_action(_with_matrix(step), len(step.rotors), window).on(step.qubits, step.rotors)


def _branch(sequence: Sequence[kinds.Step], control: int, bit: int) -> list[kinds.Step]:
    return [
        step._replace(controls=tuple(pair for pair in step.controls if pair[0] != control))
        for step in sequence
        if (control, 1 - bit) not in step.controls
    ]


def judge_steps(sequence: Sequence[kinds.Step], window: int = 0) -> GateProduct:
    """Some steps, one after another. Callables are judged only where every |ℓ| ≤ window."""
    controls = {qubit for step in sequence for qubit, _ in step.controls}
    if free := controls.difference(*(step.qubits for step in sequence)):
        control = min(free)
        branches = (_branch(sequence, control, bit) for bit in (0, 1))
        zero, one = every(functools.partial(judge_steps, branch, window) for branch in branches)
        return judge_branches(control, zero, one)
    return succession(functools.partial(_judge_step, step, window) for step in sequence)


def positive_report(product: GateProduct, reason: str) -> CliffordReport:
    """The report that something is Clifford, as it equals this product."""
    return CliffordReport(True, reason, product.gates, centred(product.phase))


def _summary(product: GateProduct) -> str:
    if not product.gates:
        return "is a global phase" if product.phase % 1 else "is the identity"
    shown = ", ".join(checks.brief(gate) for gate, _, _ in product.gates[:6])
    more = f" and {len(product.gates) - 6} more gates" if len(product.gates) > 6 else ""
    return f"equals {shown}{more}" + (", up to a global phase" if product.phase % 1 else "")


def _proven_report(gate: Gate) -> CliffordReport:
    try:
        product = judge_steps(steps(gate))
    except NotClifford as proof:
        return CliffordReport(False, f"{gate.name} is not Clifford: {proof}")
    except Undecidable as doubt:
        return CliffordReport(None, f"{gate.name} could not be judged: {doubt}")
    return positive_report(product, f"{gate.name} {_summary(product)}")


def _window_report(gate: Gate, window: int | None) -> CliffordReport:
    if window is None:
        fitting = (_DEFAULT_SAMPLES ** (1 / gate.num_rotors) - 1) / 2
        window = max(min(_DEFAULT_WINDOW, int(fitting)), 1)
    if (2 * window + 1) ** gate.num_rotors > _MAX_SAMPLES:
        reason = f"{gate.name} holds a callable, and |ℓ| ≤ {window} is too many momenta to sample"
        return CliffordReport(None, f"{reason}; pass a smaller window, or a polynomial")
    try:
        agrees, finding = True, f"it {_summary(judge_steps(steps(gate), window))}"
    except NotClifford as proof:
        agrees, finding = False, f"it is not Clifford: {proof}"
    except Undecidable as doubt:
        return CliffordReport(None, f"{gate.name} could not be judged: {doubt}")
    reason = (
        f"{gate.name} holds a callable, which is known only where it was sampled; for a proof, "
        f"pass a polynomial in momentum(j) or a mapping. On the window |ℓ| ≤ {window} {finding}"
    )
    return CliffordReport(None, reason, window=window, window_verdict=agrees)


def _always_clifford(step: kinds.Step) -> bool:
    match step:
        case kinds.Step(kinds.Relabel(), controls=()):
            return True
        case kinds.Step(kinds.Phase(Polynomial(terms)), controls=()):
            return all(sum(powers) <= 2 for powers in terms)
    return False


def _symbolic_report(gate: Gate) -> CliffordReport:
    """Values set a step's numbers, never its kind."""
    names = checks.brief(sorted(parameter.name for parameter in gate.parameters))
    if all(map(_always_clifford, symbolic_steps(map_integers(gate, lambda _: 1)))):
        return CliffordReport(True, f"{gate.name} is Clifford for every value of {names}")
    return CliffordReport(
        None, f"{gate.name} has unbound parameters {names}; give them values with bind first"
    )


def may_be_clifford(gate: Gate) -> bool:
    """A quick test, to skip a report that cannot say yes and is slow or calls a user's function."""

    def hopeless(action: kinds.Action) -> bool:
        return (
            isinstance(action, kinds.Exponential) and action.time != 0 and mixes(action.generator)
        )

    return gate._cached(
        "_may_be_clifford",
        lambda: not is_opaque(gate) and not any(hopeless(step.action) for step in steps(gate)),
    )


def _magnified(action: kinds.Action) -> str | None:
    match action:
        case kinds.Select(Powers(base)):
            # Scaling leaves the eigenphases as they are.
            unit = base / abs(base).max()
            if found := matrices.as_pauli(unit, _ROUNDING):
                taken = matrices.turns_of(found[1], matrices.tolerance_of(base))
                if abs(cis(float(taken)) - found[1]) <= _ROUNDING:
                    return None
            return "its matrix only comes close to a Clifford gate's"
        case kinds.Exponential(generator, time) if time and needs_blocks(generator):
            return "its blocks are known to have the Clifford form only to within rounding"
    return None


def magnified_rounding(gate: Gate) -> str | None:
    """Why a Clifford gate's elementary gates cannot replace it at every ℓ, or None if they can.

    A verdict on matrices holds only within a tolerance, which a large momentum would magnify.
    """

    def find() -> str | None:
        causes = (_magnified(_with_matrix(step)) for step in steps(gate))
        cause = next(filter(None, causes), None)
        return cause and f"{gate.name} is not exactly Clifford: {cause}, and ℓ multiplies the gap"

    return gate._cached("_magnified_rounding", find)


def exact_product(gate: Gate) -> GateProduct | None:
    """Elementary gates that are proven to equal a gate at every momentum, or None."""
    if gate.parameters or not may_be_clifford(gate):
        return None
    if (report := gate.clifford_report()).gates is None or magnified_rounding(gate):
        return None
    return GateProduct(report.gates, exact_turns(report.global_phase))


def gate_report(gate: Gate, window: int | None = None) -> CliffordReport:
    """The report on one gate, as `Gate.clifford_report` describes it."""
    window = None if window is None else checks.integer("window", window, 1)
    if gate.parameters:
        return _symbolic_report(gate)
    if is_opaque(gate):
        return _window_report(gate, window)
    return gate._cached("_clifford_report", lambda: _equal_gates_report(gate))


# Circuits often hold many equal gates that were built one by one.
_equal_gates_report = cached_by_gate(1024)(_proven_report)
