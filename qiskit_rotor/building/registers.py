"""Rotor registers, and which wires of a circuit make up which qubit or rotor."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

from qiskit.circuit import AncillaRegister, QuantumCircuit, QuantumRegister, Qubit

from qiskit_rotor._compat import register_of
from qiskit_rotor.building.register_names import registers_of
from shared_core import Gate
from shared_core.interop.guards import check_operands, checks
from shared_core.interop.lowering import width

# A circuit keeps nothing of a register but its size and name, so the name carries the cutoff.
_NAME = re.compile(r"(.+)_L(0|[1-9][0-9]*)", re.DOTALL)
# The spare wires of some measurements. They are |0⟩ outside those, and no part of a state.
_ANCILLA = re.compile(r"rotor_ancilla[0-2]")
_UNNAMED = itertools.count()
UNROLLED = (
    "If transpile, decompose or OpenQASM has unrolled the circuit, pass it as it was before "
    "that, or run it on the backend yourself and give decode the original"
)


class RotorRegister(QuantumRegister):
    """One rotor with momenta −L … L, in two's complement on ceil(log2(2L+1)) qubits.

    Qiskit knows the register as ``<name>_L<cutoff>``. Any register with such a name and the
    matching size counts as a rotor.

    Args:
        cutoff: The largest |ℓ|, L.
        name: The rotor's name. By default they are rotor0, rotor1 and so on.

    Example:
        >>> link = RotorRegister(cutoff=3, name="link")
        >>> link.cutoff, link.size, link.name
        (3, 3, 'link_L3')
    """

    def __new__(cls, cutoff: int, name: str | None = None) -> Self:
        cutoff = checks.integer("cutoff", cutoff, 0)
        if name is None:
            name = f"rotor{next(_UNNAMED)}"
        if not checks.instance("name", name, str, "pass one such as 'link'"):
            raise ValueError("name is empty; pass one such as 'link'")
        return super().__new__(cls, width(cutoff), f"{name}_L{cutoff}")

    def __init__(self, cutoff: int, name: str | None = None) -> None:
        # Qiskit's registers are complete after __new__.
        pass

    @property
    def cutoff(self) -> int:
        """The largest |ℓ| that the rotor holds."""
        return int(self.name.rpartition("_L")[2])

    def __reduce__(self) -> tuple[Any, ...]:
        return RotorRegister, (self.cutoff, self.name.rpartition("_L")[0])

    def __repr__(self) -> str:
        return "RotorRegister({}, {!r})".format(*self.__reduce__()[1])


def as_rotor(register: QuantumRegister | None) -> RotorRegister | None:
    """The rotor that a register stands for, if it stands for one."""
    return None if register is None else _rotor(register.name, register.size)


@functools.lru_cache(maxsize=1 << 14)
def _rotor(name: str, size: int) -> RotorRegister | None:
    match = _NAME.fullmatch(name)
    return (
        RotorRegister(int(match[2]), match[1]) if match and size == width(int(match[2])) else None
    )


def describe(qubit: Qubit) -> str:
    """A qubit as a user would write it."""
    register = register_of(qubit)
    return repr(qubit) if register is None else f"{register.name}[{register.index(qubit)}]"


def check_circuit(qc: Any) -> None:
    """Refuse anything but one of Qiskit's circuits."""
    checks.instance("qc", qc, QuantumCircuit, "convert a core circuit with to_qiskit")


def rotors(qc: QuantumCircuit) -> list[RotorRegister]:
    """The rotors of a circuit, in the order in which states and operators number them.

    >>> rotors(QuantumCircuit(QuantumRegister(2), RotorRegister(3, "link")).inverse())
    [RotorRegister(3, 'link')]
    """
    check_circuit(qc)
    return [rotor for register in qc.qregs if (rotor := as_rotor(register)) is not None]


def ancillas_of(qc: QuantumCircuit, count: int) -> list[Qubit]:
    """The circuit's first spare wires, which are added if it lacks them."""
    wanted = [f"rotor_ancilla{place}" for place in range(count)]
    known = (index := registers_of(qc)).by_name
    for name in (name for name in wanted if name not in known):
        index.add(qc, AncillaRegister(1, name))
    if wrong := [
        name
        for name in wanted
        if not isinstance(known[name], QuantumRegister) or known[name].size != 1
    ]:
        raise ValueError(f"qc has a register {wrong[0]!r}, the name of a spare wire; rename it")
    return [known[name][0] for name in wanted]


def split_operands(wires: Sequence[Qubit], owner: str) -> list[Qubit | RotorRegister]:
    """Wires as the qubits and the whole rotors that they make up."""
    operands: dict[Qubit, Qubit | RotorRegister] = {}
    place = 0
    while place < len(wires):
        rotor = as_rotor(register_of(wires[place]))
        if rotor is not None and list(wires[place : place + rotor.size]) != list(rotor):
            raise ValueError(
                f"{owner} got {describe(wires[place])}, which is only a part of rotor "
                f"{rotor.name}; pass the whole register, with its wires in order"
            )
        operand = wires[place] if rotor is None else rotor
        if wires[place] in operands:
            name = describe(operand) if rotor is None else rotor.name
            raise ValueError(f"{owner} got {name} twice; use each operand once")
        operands[wires[place]] = operand
        place += 1 if rotor is None else rotor.size
    return list(operands.values())


def operand_cutoffs(
    gate: Gate, cutoffs: tuple[int, ...] | None, wires: Sequence[Qubit], strict: bool = False
) -> tuple[int, ...]:
    """The cutoffs of a gate on these wires. ``cutoffs`` are those it was built for, if any.

    Unless ``strict``, a gate with cutoffs may lie on the right number of plain qubits, as it does
    inside a definition.
    """
    operands = split_operands(wires, gate.name)
    found = [item for item in operands if isinstance(item, RotorRegister)]
    bare = cutoffs is not None and not found and not strict
    if bare and len(wires) == gate.num_qubits + sum(map(width, cutoffs or ())):
        return cutoffs or ()
    needs = f"{gate.name} acts on {gate.num_qubits} qubit(s), then {gate.num_rotors} rotor(s)"
    for place, item in enumerate(operands[: gate.num_qubits + gate.num_rotors]):
        if place < gate.num_qubits and isinstance(item, RotorRegister):
            raise ValueError(f"{needs}, but operand {place} is the rotor {item.name}; pass a qubit")
        if place >= gate.num_qubits and not isinstance(item, RotorRegister):
            raise ValueError(
                f"{needs}, but operand {place} is the qubit {describe(item)}; pass a RotorRegister"
            )
    if len(operands) != gate.num_qubits + gate.num_rotors:
        raise ValueError(f"{needs}, got {len(operands)} operand(s); pass one for each")
    for rotor, own in zip(found, cutoffs or (), strict=False):
        if own != rotor.cutoff:
            raise ValueError(
                f"{gate.name} was built for cutoff {own}, but rotor {rotor.name} has cutoff "
                f"{rotor.cutoff}; build it for that register"
            )
    actual = tuple(rotor.cutoff for rotor in found)
    check_operands(gate, actual, [rotor.name for rotor in found])
    return actual


class Wires(NamedTuple):
    """Some qubits and rotors, by their numbers in the core."""

    qubits: tuple[int, ...] = ()
    rotors: tuple[int, ...] = ()


class Layout:
    """The core's numbering of a circuit: its rotors, and its other qubits, each in order.

    With ``only``, it numbers just the qubits and rotors of those wires, at no cost for the rest.
    """

    def __init__(self, qc: QuantumCircuit, only: Sequence[Qubit] | None = None) -> None:
        check_circuit(qc)
        _require_unmoved(qc)
        if only is None:
            wires, registers = qc.qubits, qc.qregs
        else:
            wires = list(dict.fromkeys(only))
            homes = {own.name: own for wire in wires for own, _ in qc.find_bit(wire).registers}
            registers = list(homes.values())
        self.rotors = [rotor for own in registers if (rotor := as_rotor(own)) is not None]
        self.cutoffs = tuple(rotor.cutoff for rotor in self.rotors)
        self.rotor_number = {wire: j for j, rotor in enumerate(self.rotors) for wire in rotor}
        self.ancillas = {r[0] for r in registers if r.size == 1 and _ANCILLA.fullmatch(r.name)}
        self.qubits = [w for w in wires if not (w in self.rotor_number or w in self.ancillas)]
        self.qubit_number = {wire: q for q, wire in enumerate(self.qubits)}
        for wire in self.qubits:
            if (rotor := as_rotor(register_of(wire))) is not None:
                raise ValueError(
                    f"qc has the wire {describe(wire)} but not its register; add the whole "
                    f"rotor, as in QuantumCircuit({rotor!r})"
                )

    def numbers(self, wires: Sequence[Qubit]) -> Wires:
        """The qubits and rotors that some wires touch, in order of appearance."""
        touched = (self.rotor_number[wire] for wire in wires if wire in self.rotor_number)
        qubits = (self.qubit_number[wire] for wire in wires if wire in self.qubit_number)
        return Wires(tuple(qubits), tuple(dict.fromkeys(touched)))

    def require_no_ancilla(self, owner: str, wires: Sequence[Qubit]) -> None:
        """Refuse a gate on a spare wire, which is what an unrolled measurement leaves."""
        for wire in filter(self.ancillas.__contains__, wires):
            raise ValueError(
                f"{owner!r} acts on {describe(wire)}, a spare wire for measurements; leave that "
                f"wire alone. {UNROLLED}"
            )

    def wires(self, qubits: Sequence[int], rotors: Sequence[int]) -> list[Qubit]:
        """The wires of some qubits, then of some rotors."""
        return [self.qubits[q] for q in qubits] + [w for j in rotors for w in self.rotors[j]]

    def operands(self) -> list[list[Qubit]]:
        """The wires of each qubit, then of each rotor."""
        return [[wire] for wire in self.qubits] + list(map(list, self.rotors))

    def indices(self, qc: QuantumCircuit) -> list[list[int]]:
        """The places of the `operands` among a circuit's wires."""
        return [[qc.find_bit(wire).index for wire in own] for own in self.operands()]


def without_layout(qc: QuantumCircuit) -> tuple[QuantumCircuit, dict[Qubit, Qubit]]:
    """A circuit without a layout that moves no rotor, and where each original wire ends.

    That layout is of no account for measured bits, since ``transpile`` moves the measurements.
    """
    if qc.layout is None:
        return qc, {}
    places = zip(qc.qubits, qc.layout.final_index_layout(filter_ancillas=False), strict=True)
    ends = {wire: qc.qubits[end] for wire, end in places}
    if any(ends.get(wire) != wire for wire in _rotor_wires(qc)):
        return qc, {}
    parts = qc.qubits, qc.clbits, *qc.qregs, *qc.cregs
    plain = QuantumCircuit(*parts, name=qc.name, metadata=qc.metadata)
    return plain.compose(qc), ends


def _rotor_wires(qc: QuantumCircuit) -> list[Qubit]:
    """The wires of the rotors that a circuit had before ``transpile``."""
    return [wire for wire in qc.layout.input_qubit_mapping if as_rotor(register_of(wire))]


def _require_unmoved(qc: QuantumCircuit) -> None:
    if (layout := qc.layout) is None:
        return
    starts, ends = layout.initial_index_layout(), layout.final_index_layout(filter_ancillas=False)
    if not starts == ends == sorted(ends) or not set(_rotor_wires(qc)) <= set(qc.qubits):
        raise ValueError(
            "qc has been transpiled to a layout that moves its wires; pass the circuit as it was "
            "before transpile"
        )
