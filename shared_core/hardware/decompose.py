"""A gate as a netlist, one step at a time and by the kind of its action."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.linalg import schur

from shared_core.actions import kinds
from shared_core.actions.functions import MomentumFunction, Opaque, Polynomial, Table
from shared_core.actions.selectors import Cycles, Powers, Rotations
from shared_core.basics.runtime import memory
from shared_core.basics.symbolic import SymbolicSum
from shared_core.basics.windows import integer_array, window
from shared_core.gates.base import Gate
from shared_core.hardware.arithmetic import add_relabel, add_transposition
from shared_core.hardware.blocks import (
    ELEMENT_BYTES,
    add_blocks,
    add_diagonal,
    add_reflection,
    change_of_basis,
    require_room,
)
from shared_core.hardware.conditions import CodeRanges, add_phase, spelling
from shared_core.hardware.encoding import signed, standard_wires
from shared_core.hardware.exact_exponentials import exact_cost
from shared_core.hardware.exponentials import add_exponential, has_short_form
from shared_core.hardware.netlist import Netlist, cheapest, layer
from shared_core.hardware.operands import Operands, folding, to_z
from shared_core.hardware.parities import (
    ParitySum,
    collected,
    mask_of,
    momentum_products,
    polynomial_products,
    product_terms,
    reduced,
    table_terms,
    times,
    wires_of,
)
from shared_core.hardware.permutations import stages
from shared_core.hardware.powers import (
    base_matrix,
    by_bit,
    eigenbasis_cost,
    part_under_controls,
    steps_of_power,
    target_wires,
)
from shared_core.hardware.symbolic import circuit_steps

_ONE: ParitySum = {0: 1}
# A circuit of up to about this many CX is quick enough to build just to compare.
_QUICK = 2**12


def decompose(gate: Gate, cutoffs: Sequence[int], tolerance: float | None = None) -> Netlist:
    """A circuit on the gate's `standard_wires` that equals it on the valid codes.

    With a tolerance, a gate with exponentials may instead be that close to it in operator norm.
    """
    net, whole = Netlist(), Operands.of(range(gate.num_qubits), cutoffs)
    steps = list(circuit_steps(gate))
    if tolerance is not None:
        # The errors of a gate's exponentials add up.
        tolerance /= _inexact(steps)
    for step in steps:
        add_action(net, step.action, whole.part(step), tolerance)
    return net


def exponential_cost(gate: Gate, cutoffs: Sequence[int]) -> int:
    """Roughly, the CX count of those steps whose exact circuits are exponential in the wires."""
    whole = Operands.of(range(gate.num_qubits), cutoffs)
    return int(sum(_rough_cost(step.action, whole.part(step)) for step in circuit_steps(gate)))


def uses_tolerance(gate: Gate, cutoffs: Sequence[int]) -> bool:
    """Whether the gate holds an exponential with no short exact circuit."""

    def uses(steps: Iterable[kinds.Step], whole: Operands) -> bool:
        return any(
            uses(action.forward, whole.part(step))
            if isinstance(action := step.action, kinds.Iterated)
            else isinstance(action, kinds.Exponential) and _rough_cost(action, whole.part(step)) > 0
            for step in steps
        )

    return uses(circuit_steps(gate), Operands.of(range(gate.num_qubits), cutoffs))


def _inexact(steps: Sequence[kinds.Step]) -> int:
    """How many steps share a tolerance."""
    return max(sum(isinstance(s.action, (kinds.Exponential, kinds.Iterated)) for s in steps), 1)


def _rough_cost(action: kinds.Action, operands: Operands) -> float:
    match action:
        case kinds.Exponential() if not has_short_form(action, operands):
            return exact_cost(action, operands)
        case kinds.Iterated():
            return min(_rough_repeats_cost(action, operands), eigenbasis_cost(operands))
        case kinds.Select(Cycles()):
            networks = len(operands.rotors[0]) * len(operands.qubits) << len(operands.qubits) + 2
            return min(networks, eigenbasis_cost(operands))
    return 0


def _rough_repeats_cost(action: kinds.Iterated, operands: Operands) -> float:
    """A control takes about two CX or more for each step."""
    return sum(
        repeats * (2 + _rough_cost(step.action, part_under_controls(step, under)))
        for power, under in by_bit(operands)
        for steps, repeats in [steps_of_power(action, power)]
        for step in steps
    )


def add_action(
    net: Netlist, action: kinds.Action, operands: Operands, tolerance: float | None
) -> None:
    """Append one step's action."""
    match action:
        case kinds.Phase(function):
            _add_function(net, function, _ONE, operands)
        case kinds.Relabel():
            add_relabel(net, action, operands)
        case kinds.PauliPhase():
            _add_pauli_phase(net, action, operands)
        case kinds.Iterated() as base:
            _add_powers(net, base, operands, tolerance)
        case kinds.Select(Cycles() as cycles):
            _add_powers(net, cycles, operands, None)
        case kinds.Select(selector):
            _add_select(net, selector, operands)
        case kinds.Exponential():
            add_exponential(net, action, operands, tolerance)
        case kinds.QubitMatrix(matrix):
            add_blocks(net, matrix[None], operands.qubits[::-1], (), operands.controls)
        case kinds.RotorMatrix() | kinds.Reflection():
            net.extend(_on_momenta(action, operands))


def _values(function: Table | Opaque, cutoffs: Sequence[int]) -> dict[tuple[int, ...], Any]:
    """The values of a table or a callable that lie within the cutoffs, and are not zero."""
    spans = list(map(window, cutoffs))
    if isinstance(function, Table):
        values = function.values
    else:
        memory.require(ELEMENT_BYTES * math.prod(map(len, spans)), "a callable's table of phases")
        values = {point: function.at(point) for point in itertools.product(*spans)}
    inside = (point for point in values if all(map(range.__contains__, spans, point)))
    return {point: reduced(values[point]) for point in inside if reduced(values[point])}


def _add_function(
    net: Netlist, function: MomentumFunction, factor: ParitySum, operands: Operands
) -> None:
    """Append the phase ``function`` of the momenta, times a function of the qubits."""
    if isinstance(function, Polynomial):
        terms = product_terms(polynomial_products(function, operands.rotors))
        add_phase(net, times(terms, factor), operands.controls)
        return
    wires, places = operands.rotor_wires, standard_wires(0, operands.cutoffs)
    values = {
        sum(ell % (1 << len(own)) << own[0] for ell, own in zip(point, places, strict=True)): value
        for point, value in _values(function, operands.cutoffs).items()
    }
    if 3 * len(values) * len(wires) ** 2 < 1 << len(wires):
        for code, value in values.items():
            add_phase(net, times({0: value}, factor), [*operands.controls, *spelling(wires, code)])
    else:
        add_phase(net, times(_tabulated(values, wires), factor), operands.controls)


def _tabulated(values: Mapping[int, Any], wires: Sequence[int]) -> ParitySum:
    memory.require(ELEMENT_BYTES << len(wires), f"a table of phases on {len(wires)} qubits")
    table = np.zeros(1 << len(wires))
    parts: list[tuple[int, Any]] = []
    for code, value in values.items():
        if isinstance(value, SymbolicSum):
            parts += times(table_terms(np.arange(len(table)) == code, wires), {0: value}).items()
        else:
            table[code] = value
    return collected([*parts, *table_terms(table, wires).items()])


def _add_pauli_phase(net: Netlist, action: kinds.PauliPhase, operands: Operands) -> None:
    plus, minus = (polynomial_products(f, operands.rotors) for f in (action.plus, action.minus))
    extra = collected([*minus.items(), *((mask, -weight) for mask, weight in plus.items())])
    add_phase(net, product_terms(plus), operands.controls)
    if all(weight in (Fraction(1, 2), Fraction(-1, 2)) for weight in extra.values()):
        # A sign is a controlled Pauli string, whose letters can act one by one.
        frame, wires = to_z(action.pauli, operands.qubits), operands.qubits
    else:
        frame, wires = folding(action.pauli, operands.qubits), operands.qubits[-1:]
    with net.inside(frame):
        for wire in wires:
            terms = product_terms({mask | 1 << wire: weight for mask, weight in extra.items()})
            add_phase(net, terms, operands.controls)


def _add_select(net: Netlist, selector: Any, operands: Operands) -> None:
    targets, (wires,) = operands.qubits[::-1], operands.rotors
    if isinstance(selector, Rotations):
        z, frame = mask_of(targets), Netlist()
        _add_function(frame, selector.axis, {z: 0.5}, operands._replace(controls=()))
        frame.extend(layer("h", targets))
        with net.inside(frame):
            _add_function(net, selector.half_angle, {z: -1}, operands)
    elif isinstance(selector, Powers):
        # In the eigenbasis, the power that each bit controls is a diagonal.
        triangle, basis = schur(selector.base, output="complex")
        phases = np.angle(triangle.diagonal()) / math.tau
        with net.inside(change_of_basis(basis, targets)):
            for mask, power in momentum_products(wires).items():
                terms = table_terms(phases * power % 1, targets)
                add_phase(net, terms, [*operands.controls, *spelling(wires_of(mask), 1)])
    else:
        require_room(len(targets), len(wires))
        blocks = selector.at(signed(np.arange(1 << len(wires)), len(wires)))
        add_blocks(net, blocks, targets, wires, operands.controls)


def _add_powers(
    net: Netlist, base: kinds.Iterated | Cycles, operands: Operands, tolerance: float | None
) -> None:
    """Append a controlled power for each bit of the last rotor, or diagonals if that is shorter."""
    estimate, cost, pieces = eigenbasis_cost(operands), math.inf, []
    if isinstance(base, Cycles) or tolerance or _rough_repeats_cost(base, operands) < 4 * estimate:
        pieces = [_controlled_power(base, *bit, tolerance, operands) for bit in by_bit(operands)]
        cost = sum(repeats * piece.cost for piece, repeats in pieces)
    if estimate < max(2 * cost, _QUICK):
        plain = Operands(target_wires(operands)[::-1], operands.rotors[-1:], (), operands.controls)
        _add_select(diagonals := Netlist(), Powers(base_matrix(base, operands)), plain)
        if diagonals.cost < cost:
            net.extend(diagonals)
            return
    count = sum(repeats * len(piece.elements) for piece, repeats in pieces)
    what = f"a PowerOracle's circuit of {memory.format_count(count)} gates"
    memory.require(ELEMENT_BYTES * count, what, "lower the cutoff of its phase rotor")
    for piece, repeats in pieces:
        net.extend(Netlist(piece.elements * repeats, piece.phase * repeats))


def _controlled_power(
    base: kinds.Iterated | Cycles,
    power: int,
    under: Operands,
    tolerance: float | None,
    whole: Operands,
) -> tuple[Netlist, int]:
    """A circuit, and how many repeats of it make one power on the operands ``under`` its bit."""
    net = Netlist()
    if isinstance(base, Cycles):
        wires, codes = under.qubits[::-1], np.arange(len(base.destination))
        for place, flips in stages(base.images(codes, integer_array([power])), range(len(wires))):
            with net.inside(layer("h", [wires[place]])):
                signs = np.where(flips & (codes >> place & 1 == 1), -1, 1)
                add_diagonal(net, signs, wires, under.controls)
        return net, 1
    steps, repeats = steps_of_power(base, power)
    if tolerance is not None:
        tolerance /= len(whole.rotors[-1]) * repeats * _inexact(steps)
    for step in steps:
        add_action(net, step.action, part_under_controls(step, under), tolerance)
    return net, repeats


def _on_momenta(action: kinds.RotorMatrix | kinds.Reflection, operands: Operands) -> Netlist:
    """An action on some momenta: where they are, or after moving them to the lowest codes."""
    (wires,), count = operands.rotors, len(action.momenta)
    codes, low = [ell % (1 << len(wires)) for ell in action.momenta], (count - 1).bit_length()
    candidates = []
    if len(wires) <= low + 4:
        _add_entries(direct := Netlist(), action, codes, wires, operands.controls)
        candidates.append(direct)
    if len(wires) > low + 1:
        frame, gathered = Netlist(), Netlist()
        free = iter(sorted(set(range(1 << low)) - set(codes)))
        places = [code if code < 1 << low else next(free) for code in codes]
        for code, place in zip(codes, places, strict=True):
            if code != place:
                add_transposition(frame, wires, code, place)
        with gathered.inside(frame):
            where = [*operands.controls, *spelling(wires[low:], 0)]
            _add_entries(gathered, action, places, wires[:low], where)
        candidates.append(gathered)
    return cheapest(candidates)


def _add_entries(
    net: Netlist,
    action: kinds.RotorMatrix | kinds.Reflection,
    codes: list[int],
    wires: Sequence[int],
    where: CodeRanges,
) -> None:
    if isinstance(action, kinds.Reflection):
        vector = np.zeros(1 << len(wires), dtype=complex)
        vector[codes] = action.vector
        add_reflection(net, vector, wires, where)
    else:
        require_room(len(wires), 0)
        matrix = np.eye(1 << len(wires), dtype=complex)
        matrix[np.ix_(codes, codes)] = action.matrix
        add_blocks(net, matrix[None], wires, (), where)
