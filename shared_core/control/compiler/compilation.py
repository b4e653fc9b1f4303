"""`compile`: write a circuit in the generating set, with a proven error."""

from __future__ import annotations

import functools
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypeAlias, cast

from shared_core.basics import checks
from shared_core.basics.runtime import memory
from shared_core.basics.runtime.blas import serial_blas
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.instructions import (
    Conditional,
    Instruction,
    Operation,
    final_measurements,
    measurements_of,
)
from shared_core.control.compiler import budget, spelling
from shared_core.control.compiler.frames import conjugated
from shared_core.control.compiler.loops import rotor_z
from shared_core.control.compiler.rotations import shift
from shared_core.control.compiler.search import Searched
from shared_core.control.compiler.steps import Spans, construction
from shared_core.control.compiler.windows import Windows
from shared_core.gates import Cosine, Gate
from shared_core.gates.arguments import flag
from shared_core.gates.base import cached_by_gate
from shared_core.gates.criteria.products import GateProduct, centred, chain
from shared_core.gates.criteria.report import PlacedGate

Window: TypeAlias = int | Sequence[int]

# The shares of the tolerance for the rounding that ℓ multiplies, and for the tails of windows.
_DRIFT_SHARE, _LEAK_SHARE = 0.25, 0.01
_GATE_BYTES = 300


@dataclass(frozen=True)
class Compilation:
    """A circuit in the generating set, and how far it is from the original.

    Attributes:
        circuit: The circuit, on infinite rotors. Its ancillas come after the original's wires.
        error: A proven bound on the distance in operator norm, with the global phase, for ancillas
            that start at 0.
        window: For each rotor of the original, the momenta at which it must start for the bound to
            hold, or None for any.
        max_momentum: The largest |ℓ| that a `PowerOracle` may meet, or None if there is no limit.
        promised: For each rotor, the momenta that it must have at the gates where no range could
            be proved, or None if there is no such gate.
        scope: A sentence with every condition of the bound.
    """

    circuit: Circuit
    error: float
    window: tuple[Sequence[int] | None, ...]
    max_momentum: int | None
    promised: tuple[Sequence[int] | None, ...]
    scope: str

    @property
    def cosines(self) -> int:
        """How many `Cosine` gates the circuit has."""
        return self.circuit.count_ops().get("Cosine", 0)

    @property
    def couplings(self) -> int:
        """How many ConditionalPhase(π/4) gates the circuit has."""
        return self.circuit.count_ops().get("ConditionalPhase", 0)

    def __str__(self) -> str:
        counts = f"{self.cosines:,} cosines and {self.couplings:,} conditional phases"
        return (
            f"{counts} in {len(self.circuit):,} instructions, within {self.error:.2g}. {self.scope}"
        )


@dataclass(eq=False)
class _Plan:
    """A gate's construction, and the windows of its rotors that went into it."""

    product: GateProduct = field(default_factory=GateProduct)
    spans: dict[int, range] = field(default_factory=dict)


def _product(gate: Gate, spans: Spans) -> GateProduct:
    qubits, rotors = tuple(range(gate.num_qubits)), tuple(range(gate.num_rotors))
    if gate.parameters:
        if isinstance(gate, Cosine):
            return GateProduct(((Cosine(gate.t), qubits, rotors),))
        if not gate.clifford_report().verdict:
            names = checks.brief(sorted(parameter.name for parameter in gate.parameters))
            raise ValueError(
                f"{gate.name} depends on {names}, but a fit needs numbers; bind the parameters "
                "first, or give each value of an outcome its own gate with when="
            )
        return GateProduct(((gate, qubits, rotors),))
    try:
        return construction(gate, spans)
    except budget.NoConstruction as cause:
        if len(qubits) > 1 or len(rotors) != 1:
            raise ValueError(
                f"{gate.name} has no construction, since {cause}, and the search takes one rotor "
                "and at most one qubit; split it into simpler gates first, as sc.trotter does"
            ) from None
        return budget.pending(Searched(gate, spans(0)), qubits, rotors)


def _planned(known: list[_Plan], gate: Gate, spans: Spans) -> _Plan:
    """One of the gate's known plans if it has these windows, and otherwise a new one."""
    for plan in known:
        if all(spans(rotor) == span for rotor, span in plan.spans.items()):
            return plan
    plan = _Plan()
    try:
        plan.product = _product(gate, lambda j: plan.spans.setdefault(j, spans(j)))
    except budget.TooLong as cause:
        raise ValueError(
            f"{gate.name} is too large to compile, as it needs {cause}; narrow its window, or "
            "write it as a circuit of smaller gates"
        ) from None
    known.append(plan)
    return plan


def _plans(items: Sequence[Instruction], windows: Windows) -> dict[int, _Plan]:
    """The plan of each gate, by its position."""
    known: Callable[[Gate], list[_Plan]] = cached_by_gate(len(items))(lambda _: [])
    plans = {}

    def span(position: int, operand: int) -> range:
        return windows.span(position, items[position].rotors[operand])

    for position, item in enumerate(items):
        gate = item.action if isinstance(item, Conditional) else getattr(item, "gate", None)
        if isinstance(gate, Gate):
            plans[position] = _planned(known(gate), gate, functools.partial(span, position))
    return plans


def _widths(gates: Sequence[PlacedGate]) -> tuple[int, int]:
    """How many qubits and rotors it takes to hold the gates."""
    qubits = max((qubit for _, own, _ in gates for qubit in own), default=-1)
    return qubits + 1, max((rotor for _, _, own in gates for rotor in own), default=-1) + 1


def _placed(
    product: GateProduct, item: Instruction, circuit: Circuit, strict: bool
) -> list[PlacedGate]:
    """A gate's product on the circuit's wires and ancillas. With no rotor it borrows rotor 0."""
    if isinstance(item, Conditional) and product.phase % 1:
        # A commutator of Weyl gates gives the phase in this branch alone.
        turn = rotor_z(-product.phase, 0)
        product = chain([product, conjugated(turn, shift(((0, 1),))), shift(((0, -1),))])
    own = item.qubits, item.rotors or (0,)
    firsts = circuit.num_qubits, max(circuit.num_rotors, 1)
    ends = _widths(product.gates)
    wires = [(*o, *range(f, f + end)) for o, f, end in zip(own, firsts, ends, strict=True)]
    return spelling.spelled(product.on(*wires).gates, strict)


def _order(items: Sequence[Instruction]) -> list[int]:
    """The positions, with the final measurements last, since later gates may borrow their wires."""
    final = final_measurements(items)
    keys = {item.key for at, item in measurements_of(items).items() if at not in final}
    last = {position for position, item in final.items() if item.key not in keys}
    return sorted(range(len(items)), key=last.__contains__)


def _assembled(circuit: Circuit, products: Mapping[int, GateProduct], strict: bool) -> Circuit:
    items, listed, phase = list(circuit), list[Instruction](), Fraction(0)
    count = sum(len(product.gates) for product in products.values()) * (4 if strict else 1)
    what = f"a compiled circuit of {memory.format_count(count)} gates"
    memory.require(_GATE_BYTES * count, what, "compile it in parts, or loosen the tolerance")
    known: dict[tuple[object, ...], list[PlacedGate]] = {}
    for position in _order(items):
        item = items[position]
        if (product := products.get(position)) is None:
            listed.append(item)
            continue
        if (key := (id(product), type(item), item.qubits, item.rotors)) not in known:
            known[key] = _placed(product, item, circuit, strict)
        if isinstance(item, Conditional):
            listed += [Conditional(*placed, item.when) for placed in known[key]]
        else:
            listed += [Operation(*placed) for placed in known[key]]
            phase += product.phase
    qubits, rotors = _widths([placed for gates in known.values() for placed in gates])
    result = Circuit(max(qubits, circuit.num_qubits), [None] * max(rotors, circuit.num_rotors))
    result.global_phase = (
        circuit.global_phase + centred(phase) if phase % 1 else circuit.global_phase
    )
    result._prepares = circuit._prepares
    for item in listed:
        if isinstance(item, Conditional) and not item.outcomes:
            # It is a swap around a gate that only reads an outcome.
            item = Operation(cast(Gate, item.action), item.qubits, item.rotors)
        result._add(item)
    return result


def _max_momentum(drift: float, allowed: float) -> int:
    """The largest |ℓ| that keeps the drift within what is allowed, rounded down to one digit."""
    most = int(allowed / drift)
    return most - most % 10 ** (len(str(most)) - 1)


def compile(
    circuit: Circuit,
    tolerance: float = 1e-6,
    *,
    window: Window | Mapping[int, Window] | None = None,
    zeros: Sequence[int] = (),
    strict: bool = False,
) -> Compilation:
    """A circuit of Clifford gates, `Cosine` and ConditionalPhase(π/4) that does what this one does.

    The result has ``circuit``, and ``error``, a proven bound in operator norm on infinite rotors
    that includes the global phase. Ancillas come after the circuit's wires, and start and end at 0.
    Most gates hold at every momentum. Its ``scope`` says in words where the bound holds, and
    ``window``, ``max_momentum`` and ``promised`` in numbers. It counts its ``cosines`` and
    ``couplings``. Cutoffs are dropped, and with them any wrapping or wall.

    Args:
        circuit: A circuit on any qubits and rotors. Measurements, noise and conditions are kept.
        tolerance: The largest error of the whole circuit.
        window: The momenta at which the rotors start, for a gate such as `MQR` that is listed
            momentum by momentum. It is W for −W … W, a sequence, or a mapping from rotors to those.
            By default a rotor starts anywhere within its cutoff, or at ℓ = 0 if the circuit
            prepares it. Where a rotor cannot be followed from there to the gate, a warning says
            that its window must hold at the gate too.
        zeros: The circuit's qubits that start in |0⟩, which can narrow the momenta at such a gate.
        strict: Keep to the paper's set: `Gamma` becomes four conditional phases, and swaps bring
            each of those and each cosine to qubit 0 and rotor 0.

    Example:
        >>> from shared_core import CShift
        >>> circuit = Circuit(qubits=1, cutoffs=[None])
        >>> circuit.append(CShift(1), qubits=[0], rotors=[0])
        >>> done = compile(circuit, tolerance=1e-6)
        >>> done.error <= 1e-6, done.cosines <= 30, done.circuit.num_qubits
        (True, True, 2)
        >>> done.scope
        'The bound holds at every momentum.'
    """
    remedy = "put a gate in a Circuit, or convert an SDK's circuit with from_qiskit or from_cirq"
    items = list(checks.instance("circuit", circuit, Circuit, remedy))
    tolerance, strict = checks.positive("tolerance", tolerance), flag("strict", strict)
    goal = min(tolerance, 1.0)
    leak = _LEAK_SHARE * goal / (1 + sum(len(item.rotors) for item in items))
    windows = Windows(circuit, window, zeros, max(leak, math.ulp(0)))
    with serial_blas():
        plans = _plans(items, windows)
        uses = Counter(plans.values())
        drift = sum(count * budget.total_slack(p.product).drift for p, count in uses.items())
        most = _max_momentum(drift, _DRIFT_SHARE * goal) if drift else None
        if most is not None and most < max(windows.widest_given, 1):
            raise ValueError(
                f"at tolerance={tolerance:g}, the rounded eigenphases of PowerOracle hold only for "
                f"|ℓ| ≤ {most:,}; narrow the window, or loosen the tolerance"
            )
        spent = windows.error + drift * (most or 0)
        # Sums of errors are themselves rounded.
        allowed = goal * (1 - 1e-9) - spent
        try:
            found = budget.solve([(p.product, count) for p, count in uses.items()], allowed)
        except budget.OutOfReach:
            raise ValueError(
                f"tolerance={tolerance:g} is below what floating point can prove for this circuit, "
                "which is about 1e-11 for each rotation that it takes; loosen it"
            ) from None
        except budget.TooLong as cause:
            raise ValueError(
                f"at tolerance={tolerance:g}, an Evolution whose terms do not commute needs "
                f"{cause}; loosen the tolerance, or shorten its time"
            ) from None
    solved = dict(zip(uses, found, strict=True))
    error = (spent + sum(count * solved[p].error for p, count in uses.items())) * (1 + 1e-10)
    result = _assembled(circuit, {at: solved[p].product for at, p in plans.items()}, strict)
    conditions = windows.conditions()
    if most is not None:
        conditions.append(f"the phase rotor has |ℓ| ≤ {most:,} at each PowerOracle")
    scope = "if " + ", and ".join(conditions) if conditions else "at every momentum"
    return Compilation(
        result, error, windows.starts(), most, windows.promised(), f"The bound holds {scope}."
    )
