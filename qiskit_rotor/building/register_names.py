"""The names of the classical registers that hold measurements.

Transpiling unrolls our instructions, and leaves only a register's name to tell by.
"""

from __future__ import annotations

import functools
import re
import weakref
from collections.abc import Callable
from typing import Any, NamedTuple, Self, TypeVar

from qiskit.circuit import ClassicalRegister, QuantumCircuit

T = TypeVar("T")

_NAME = re.compile(r"(?:rotor_repeat([1-9][0-9]*)_)?(.+?)(_angle_L[0-9]+)?", re.DOTALL)
# The stem of the keys of post-selections.
SELECTION = "rotor_select"
_SELECTION = re.compile(f"{SELECTION}[0-9]+(_failed)?")


class Held(NamedTuple):
    """What a register holds: a key, how often that was measured before, and whether an angle."""

    key: str
    repeat: int = 0
    angle: bool = False


@functools.lru_cache(maxsize=1 << 14)
def held_by(name: str) -> Held:
    """What the register of this name holds."""
    match = _NAME.fullmatch(name)
    return Held(match[2], int(match[1] or 0), bool(match[3])) if match else Held(name)


def register_name(key: str, repeat: int, angle_cutoff: int | None) -> str:
    """The name that `held_by` reads."""
    prefix = f"rotor_repeat{repeat}_" if repeat else ""
    return prefix + key + ("" if angle_cutoff is None else f"_angle_L{angle_cutoff}")


def is_selection(key: str) -> bool:
    """Whether a key is that of a post-selection."""
    return _SELECTION.fullmatch(key) is not None


def check_free(key: str) -> str:
    """Refuse a key that a register's name would not give back."""
    if is_selection(key):
        raise ValueError(f"key={key!r} is a name that postselect uses; choose another")
    if held_by(key).angle:
        raise ValueError(f"key={key!r} has the ending that marks angles; choose another")
    if held_by(key).repeat:
        raise ValueError(f"key={key!r} has the beginning that marks repeats; choose another")
    return key


def per_circuit(make: Callable[[], T]) -> Callable[[QuantumCircuit], T]:
    """A function that keeps one ``make()`` for each living circuit, which has no hash."""
    kept: dict[int, T] = {}

    def find(qc: QuantumCircuit) -> T:
        if id(qc) not in kept:
            kept[id(qc)] = make()
            weakref.finalize(qc, kept.pop, id(qc), None)
        return kept[id(qc)]

    return find


class RegisterIndex:
    """A circuit's registers ``by_name``, and the ``latest`` of each key. Qiskit has no look-up."""

    def __init__(self) -> None:
        self._clear()

    def _clear(self) -> None:
        self.by_name: dict[str, Any] = {}
        self.latest: dict[str, ClassicalRegister] = {}
        self._seen: tuple[list[Any], list[Any]] = [], []
        self._selections = 0
        self._counted: tuple[int, ...] = ()

    def _note(self, register: Any) -> None:
        self.by_name[register.name] = register
        self._seen[is_classical := isinstance(register, ClassicalRegister)].append(register)
        if is_classical:
            rivals = self.latest.get(key := held_by(register.name).key, register), register
            self.latest[key] = max(rivals, key=lambda own: held_by(own.name))

    def update(self, qc: QuantumCircuit, thoroughly: bool) -> Self:
        """Read the registers that others have added, or all if some have gone."""
        # Even to list the registers takes long, so that waits until the circuit's bits change.
        if thoroughly or self._counted != (qc.num_qubits, qc.num_clbits):
            lists = qc.qregs, qc.cregs
            pairs = zip(lists, self._seen, strict=True)
            if any(now[len(seen) - 1 : len(seen)] != seen[-1:] for now, seen in pairs):
                self._clear()
            for now, seen in zip(lists, self._seen, strict=True):
                for register in now[len(seen) :]:
                    self._note(register)
            self._counted = (qc.num_qubits, qc.num_clbits)
        return self

    def add(self, qc: QuantumCircuit, register: Any) -> None:
        """Add a register to the circuit, which is up to date here."""
        qc.add_register(register)
        self._note(register)
        self._counted = (qc.num_qubits, qc.num_clbits)

    def confirmed(self, qc: QuantumCircuit, key: str) -> ClassicalRegister | None:
        """The register of a key's last repeat, if the circuit still has any."""
        return self.update(qc, key in self.latest).latest.get(key)

    def free_selection(self) -> str:
        """The first name for a post-selection that no register has."""
        while (name := f"{SELECTION}{self._selections}") in self.by_name:
            self._selections += 1
        return name


_register_index = per_circuit(RegisterIndex)


def registers_of(qc: QuantumCircuit, thoroughly: bool = False) -> RegisterIndex:
    """A circuit's registers. Only ``thoroughly`` sees edits that keep the bits."""
    return _register_index(qc).update(qc, thoroughly)
