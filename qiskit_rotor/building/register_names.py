"""The names of the classical registers that hold measurements.

Transpiling unrolls our instructions, and leaves only a register's name to tell by.
"""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Iterable
from operator import attrgetter, contains, itemgetter
from typing import Any, NamedTuple

from qiskit.circuit import ClassicalRegister, QuantumCircuit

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


def latest_register(qc: QuantumCircuit, key: str) -> ClassicalRegister | None:
    """The register of a key's last repeat, if it has any."""
    # Qiskit has no look-up by name, so this scan stays out of Python's own loops.
    registers = qc.cregs
    alike = list(
        itertools.compress(registers, map(contains, names_of(registers), itertools.repeat(key)))
    )
    held = list(map(held_by, names_of(alike)))
    own = itertools.compress(
        zip(held, alike, strict=True), map(key.__eq__, map(itemgetter(0), held))
    )
    return max(own, key=itemgetter(0), default=(None, None))[1]


def names_of(registers: Iterable[Any]) -> list[str]:
    """The names of some registers."""
    return list(map(attrgetter("name"), registers))
