"""How each gate is drawn, in the paper's notation. Every kind of diagram reads this."""

from __future__ import annotations

import enum
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from shared_core import gates as g
from shared_core.actions.kinds import Step
from shared_core.basics.parameters import Expression, in_order, parameters_of
from shared_core.basics.typesetting import BLANK, Label, formula, variable, verbatim
from shared_core.gates.base import Gate
from shared_core.gates.labels import bracketed, value_label

DAGGER = formula("†")
_LONGEST_SUBSCRIPT = 3
_MOST_HIDDEN = 3


class Shape(enum.Enum):
    """What stands on a wire. The value is how plain text writes it."""

    BOX = "box"
    # A box for what is no gate: a channel or a snapshot.
    DASHED = "dashed"
    METER = "M"
    DOT = "●"
    OPEN_DOT = "○"
    PLUS = "⊕"
    CROSS = "×"
    BARRIER = "┊"

    @property
    def is_box(self) -> bool:
        return self in (Shape.BOX, Shape.DASHED)


@dataclass(frozen=True)
class Symbol:
    """A dot for each of the first operands, and one shape on all the others, the *targets*.

    Attributes:
        name: What a box says, before its ``arguments``. Without one, each role has its own box.
        controls: For each dot, the bit that it asks for.
        roles: For each target, what it is to the gate, if the name does not say. With no role
            among others that have one, a wire is left alone.
        is_symmetric: Whether the order of the targets is of no account.
        note: What stands above it all.
    """

    name: Label = BLANK
    arguments: Label = BLANK
    shape: Shape = Shape.BOX
    controls: tuple[int, ...] = ()
    roles: tuple[Label | None, ...] = ()
    is_symmetric: bool = False
    note: Label = BLANK

    def controlled(self, *bits: int) -> Symbol:
        """With more controls in front. A controlled X is ⊕, and a controlled Z a dot."""
        is_bare = self.shape is Shape.BOX and not self.arguments and bool(bits)
        shapes = {formula("X"): Shape.PLUS, formula("Z"): Shape.DOT} if is_bare else {}
        return replace(self, shape=shapes.get(self.name, self.shape), controls=bits + self.controls)

    def raised(self, exponent: Label) -> Symbol:
        """To a power."""
        if not self.name:
            return replace(self, note=formula("(·)").raised(exponent))
        return replace(self, name=self.name.raised(exponent), shape=Shape.BOX)

    def labelled(self, label: str) -> Symbol:
        """With a user's label: in the place of a lone box's text, and otherwise as the note."""
        if self.controls or not self.shape.is_box:
            return replace(self, note=verbatim(label))
        return Symbol(variable(label), shape=self.shape, is_symmetric=self.is_symmetric)


class StandIn(Gate):
    """What an adapter draws in the place of an SDK's operation. It cannot be run.

    ``on_rotor`` says which of the symbol's operands are rotors, as an SDK may mix the two kinds.
    """

    def __init__(self, symbol: Symbol, on_rotor: Iterable[bool]) -> None:
        kinds = tuple(on_rotor)
        self._define(len(kinds) - sum(kinds), sum(kinds), symbol=symbol, on_rotor=kinds)

    def _steps(self) -> Sequence[Step]:
        raise TypeError(f"{self.symbol.name.text} is only a picture; run the circuit itself")


def box(name: Label, values: Iterable[Any] = (), digits: int = 3, **others: Any) -> Symbol:
    """A box with a name, and those of the values that are numbers or expressions."""
    shown = [value_label(v, digits) for v in values if isinstance(v, (Real, Expression))]
    listed = formula(",", ", ").join(value.grouped() for value in shown)
    return Symbol(name, bracketed(listed) if shown else Label(), **others)


def _upright(name: str) -> str:
    return rf"\mathrm{{{name}}}"


def _named(name: str) -> Symbol:
    if name in ("CX", "CZ"):
        return _named(name[1]).controlled(1)
    if name == "SWAP":
        return Symbol(formula(_upright(name)), shape=Shape.CROSS, is_symmetric=True)
    return Symbol(formula(name[0]).raised(DAGGER) if name.endswith("DG") else formula(name))


def _with_pauli(stem: str, pauli: str, rotors: int) -> tuple[str, dict[str, Any]]:
    """A name with a Pauli string: as its subscript, or else with each letter on its wire."""
    if len(set(pauli)) == 1 and len(pauli) <= _LONGEST_SUBSCRIPT:
        letters = pauli.lower() if stem == "R" and "I" not in pauli else pauli
        return f"{stem}_{{{letters}}}", {"is_symmetric": rotors < 2}
    keeps_all = set(pauli) == {"I"}
    roles = [formula(letter) if letter != "I" or keeps_all else None for letter in pauli]
    angles = [formula(f"θ_{{{j}}}") if rotors > 1 else Label() for j in range(rotors)]
    return f"{stem}_P", {"roles": (*roles, *angles)}


def _notation(gate: Any) -> tuple[str, Sequence[Any], dict[str, Any]]:
    """The name of a gate's box in LaTeX, its arguments, and the other fields of its symbol."""
    dot: dict[str, Any] = {"controls": (1,)}
    match gate:
        case g.RotorX():
            return "X_R", [gate.m], {}
        case g.RotorZ():
            return "Z_R", [gate.phi], {}
        case g.Displacement():
            return "D_R", [gate.m, gate.phi], {}
        case g.CShift():
            return "X_R", [gate.m], dot
        case g.ConditionalPhase() if gate.pauli == "Z":
            return "Z_R", [gate.phi], dot
        case g.ConditionalPhase() | g.Gamma() | g.PauliRotation() | g.PSR():
            stems = {g.ConditionalPhase: "C", g.Gamma: "Γ", g.PauliRotation: "R"}
            stem = stems.get(type(gate), _upright("PSR"))
            name, others = _with_pauli(stem, gate.pauli, gate.num_rotors)
            return name, [gate._arguments.get(key) for key in ("phi", "theta", "tau")], others
        case g.SUM():
            return _upright("SUM"), [gate.k] * (gate.k != 1), dot
        case g.CPHS():
            return _upright("CPHS"), [gate.alpha], dot
        case g.RotorSwap():
            return _upright("SWAP"), [], {"shape": Shape.CROSS, "is_symmetric": True}
        case g.CD():
            return _upright("CD"), [gate.m, gate.lam], {}
        case g.FreeRotation():
            return r"U_\mathrm{free}", [gate.t, *[gate.offset] * (gate.offset != 0)], {}
        case g.Cosine():
            return r"V_\mathrm{cos}", [gate.t], {}
        case g.Potential():
            return "V_f", [gate.t], {}
        case g.Plaquette():
            signs = [{1: "+", -1: "-"}.get(sign, f"{sign:+}") for sign in gate.signs]
            return (
                r"V_\mathrm{plaq}",
                [gate.t],
                {"roles": tuple(formula(f"{{{s}}}θ") for s in signs)},
            )
        case g.Hopping():
            tail, head = (formula("σ").raised(formula(sign)) for sign in "+-")
            roles = tail, *[formula("Z")] * gate.string, head, Label()
            return r"U_\mathrm{hop}", [gate.t, *[gate.delta] * (gate.delta != 0)], {"roles": roles}
        case g.Evolution():
            return "U_H", [gate.t], {}
        case g.PowerOracle() if gate.num_rotors > 1:
            targets = [formula(str(place)) for place in range(gate.num_qubits + gate.num_rotors)]
            return r"\mathcal{O}_U", [], {"roles": (*targets[:-1], formula("ℓ"))}
    if type(gate) in _TABULATED:
        return _TABULATED[type(gate)], [], {}
    return "", list(gate._arguments.values()), {}


# The gates whose arguments are tables, matrices or functions.
_TABULATED: dict[type[Gate], str] = {
    g.AnglePhase: "M_g",
    g.LatticeMap: "U_A",
    g.MQR: _upright("MQR"),
    g.MomentumPhase: "G_u",
    g.MomentumSelect: r"\mathcal{V}",
    g.PowerOracle: r"\mathcal{O}_U",
    g.PrepareRotor: _upright("Prep"),
    g.QuadraticPhase: "Q_R",
    g.QubitGate: "U",
    g.RotorUnitary: "U",
}


def gate_symbol(gate: Gate, digits: int = 3) -> Symbol:
    """A gate's symbol. One that has no notation of its own shows its name and its numbers."""
    if isinstance(gate, StandIn):
        return gate.symbol
    if isinstance(gate, g.Controlled):
        return gate_symbol(gate.gate, digits).controlled(1)
    if isinstance(gate, g.QubitGate) and isinstance(gate.unitary, str):
        return _named(gate.unitary)
    source, values, others = _notation(gate)
    name = formula(source) if source else replace(verbatim(gate.name), is_verbatim=False)
    symbol, arguments = box(name, values, digits, **others), gate._arguments
    if hidden := in_order(gate.parameters.difference(*map(parameters_of, values))):
        # These are inside a table or an operator, which a diagram has no room for.
        names = [*map(value_label, hidden[:_MOST_HIDDEN])]
        names += [formula(r"\ldots ", "...")] * (len(hidden) > _MOST_HIDDEN)
        listed = formula("[") + formula(",").join(names) + formula("]")
        symbol = replace(symbol, arguments=listed.grouped() + symbol.arguments)
    if (repeats := arguments.get("repeats", 1)) != 1:
        symbol = symbol.raised(formula(str(-repeats if arguments.get("adjoint") else repeats)))
    elif arguments.get("adjoint"):
        symbol = symbol.raised(DAGGER)
    if arguments.get("boundary") == "cyclic":
        symbol = replace(symbol, note=verbatim("cyclic"))
    return symbol
