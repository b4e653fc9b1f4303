"""A gate as a netlist, one step at a time and by the kind of its action."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.linalg import schur

from shared_core.actions import kinds
from shared_core.actions.functions import MomentumFunction, Opaque, Polynomial, Table
from shared_core.actions.selectors import Powers, Rotations
from shared_core.basics.runtime import memory
from shared_core.basics.symbolic import SymbolicSum
from shared_core.basics.windows import window
from shared_core.gates.base import Gate
from shared_core.hardware.arithmetic import add_relabel, add_transposition
from shared_core.hardware.blocks import (
    ELEMENT_BYTES,
    add_blocks,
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
from shared_core.hardware.symbolic import circuit_steps

_ONE: ParitySum = {0: 1}


def decompose(gate: Gate, cutoffs: Sequence[int], tolerance: float | None = None) -> Netlist:
    """A circuit on the gate's `standard_wires` that equals it on the valid codes.

    With a tolerance, a gate with exponentials may instead be that close to it in operator norm.
    """
    net, whole = Netlist(), Operands.of(range(gate.num_qubits), cutoffs)
    steps = list(circuit_steps(gate))
    if tolerance is not None:
        # The errors of a gate's exponentials add up.
        tolerance /= max(sum(isinstance(step.action, kinds.Exponential) for step in steps), 1)
    for step in steps:
        add_action(net, step.action, whole.part(step), tolerance)
    return net


def exponential_cost(gate: Gate, cutoffs: Sequence[int]) -> int:
    """Roughly, the CX count of those steps whose exact circuits are exponential in the wires."""
    whole = Operands.of(range(gate.num_qubits), cutoffs)
    return sum(
        exact_cost(step.action, operands)
        for step in circuit_steps(gate)
        if isinstance(step.action, kinds.Exponential)
        and not has_short_form(step.action, operands := whole.part(step))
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
