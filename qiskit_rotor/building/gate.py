"""A core gate as one of Qiskit's gates, which learns its width from its operands."""

from __future__ import annotations

import functools
import numbers
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from qiskit.circuit import (
    Gate,
    Parameter,
    ParameterExpression,
    ParameterVector,
    QuantumCircuit,
    Qubit,
)
from qiskit.circuit.exceptions import CircuitError

import shared_core as sc
from qiskit_rotor._compat import NARROW, ExportedAs, HeldValues, constant
from qiskit_rotor.building.modified_gate import Recipe, core_order
from qiskit_rotor.building.parameters import Symbols, is_symbolic, number, to_core
from qiskit_rotor.building.registers import operand_cutoffs
from qiskit_rotor.lowering.structured import phase_in_gates, structured_circuit
from qiskit_rotor.storing.saved_arguments import gate_arguments, save_arguments
from shared_core.interop.classes import argument_texts, reversed_qubits
from shared_core.interop.expressions import Expression, outcomes_of, reals
from shared_core.interop.guards import checks, memory
from shared_core.interop.lowering import Operands, exponential_cost, gate_matrix, has_circuit, width
from shared_core.interop.symbols import convert_nested

# Past this width, Statevector and Operator go through the definition instead of a dense matrix.
_WIDEST_MATRIX = 12
# The widths at which such a matrix takes 4 MB or more.
_COSTLY_MATRICES = range(9, _WIDEST_MATRIX + 1)
# QPY stores every definition, and one of this many CX takes minutes to build and 100 MB to hold.
_LONGEST_DEFINITION = 1 << 20
# Qiskit's errors quote the name of a gate that has no definition, so it is the remedy.
_TOO_LONG = "too_long_to_define__transpile_the_rotor_gate_or_use_qiskit_rotor_simulate"
_UNBOUND = "terms_do_not_commute__assign_the_parameters_of_the_rotor_gate_first__after_qpy_restore"


def instruction_name(gate_name: str) -> str:
    """Qiskit's name for a core gate. Without the prefix, it would take some for its own."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", gate_name).lower()
    return f"rotor_{name.removeprefix('rotor_')}"


class RotorGate(HeldValues):
    """The base of this package's gates.

    A gate's width depends on its cutoffs. Until it has them, from ``cutoff=`` or from being
    appended, it is not a ``qiskit.circuit.Gate``; from then on it is one. A constructor
    argument can be read back as an attribute of the same name.

    >>> from qiskit_rotor import RotorX
    >>> isinstance(RotorX(1), Gate), RotorX(1, cutoff=3).num_qubits
    (False, 3)
    """

    # Each core class has a public class here, and each of those a subclass that is a Gate.
    _classes: ClassVar[dict[type[sc.Gate], type[RotorGate]]] = {}
    _sized: ClassVar[type[SizedGate]]
    num_clbits = 0

    _recipe: Recipe
    _cutoffs: tuple[int, ...] | None
    # Qiskit's attributes, which it has once it is a Gate.
    name: str
    label: str | None

    def _start(self, recipe: Recipe, symbols: Symbols, cutoffs: tuple[int, ...] | None) -> None:
        self._recipe, self._cutoffs = recipe, cutoffs
        self._values = [symbols.show(value) for value in reals(recipe.gate)]
        if cutoffs is not None and not outcomes_of(recipe.gate):
            self._become_gate()

    def _become_gate(self) -> None:
        self.__class__ = self._sized
        name = instruction_name(self._recipe.gate.name)
        Gate.__init__(self, name, self._width(), self._values, self._recipe.label())

    def _width(self) -> int:
        return self._recipe.gate.num_qubits + sum(map(width, self._cutoffs or ()))

    def _abstract(self) -> tuple[Recipe, Symbols]:
        """The recipe at the present ``params``, each expression hidden in one core parameter."""
        symbols = Symbols()
        return self._recipe.at(map(symbols.hide, self._values)), symbols

    def _concrete(self) -> Recipe:
        """The recipe at the present ``params``, with expressions translated to the core's."""
        return self._recipe.at(map(to_core, self._values))

    @property
    def core(self) -> sc.Gate:
        """The core gate with the same arguments. It reads a Pauli string from the other end."""
        recipe = self._concrete()
        if recipe != Recipe(recipe.gate):
            raise ValueError(f"{self!r} is several core gates; use from_qiskit on a circuit")
        return recipe.gate

    @property
    def cutoffs(self) -> tuple[int, ...] | None:
        """The cutoff of each rotor operand, or None while they are unknown."""
        return self._cutoffs

    @property
    def num_rotors(self) -> int:
        """How many rotors it acts on."""
        return self._recipe.gate.num_rotors

    @property
    def parameters(self) -> frozenset[Parameter]:
        """Qiskit's parameters that are still unbound in it."""
        return frozenset(
            p for value in self._values if is_symbolic(value) for p in value.parameters
        )

    @property
    def arguments(self) -> Mapping[str, Any]:
        """The constructor's arguments at the present ``params``, with Qiskit's expressions."""
        recipe, symbols = self._abstract()
        if recipe != Recipe(recipe.gate):
            raise AttributeError(f"{self!r} is several core gates, so it has no such arguments")

        def shown(name: str, value: Any) -> Any:
            if isinstance(value, sc.Gate) and name == "unitary":
                return reversed_qubits(value)
            if isinstance(value, sc.Gate):
                return wrap(Recipe(value), symbols, self._cutoffs)
            if isinstance(value, sc.Operator):
                return self.core.arguments[name]
            return convert_nested(value, Expression, symbols.show)

        return {name: shown(name, value) for name, value in recipe.gate.arguments.items()}

    def is_clifford(self) -> bool:
        """As for the core's gate."""
        return self.core.is_clifford()

    def to_instruction(self) -> Gate:
        """A fresh gate for ``QuantumCircuit.append``, which takes its cutoffs from its operands."""
        if outcomes_of(self._recipe.gate):
            raise ValueError(
                f"{self!r} reads a measurement, so it needs classical bits; add it with "
                "qiskit_rotor.append(qc, gate, operands)"
            )
        gate = wrap(*self._abstract(), self._cutoffs)
        if self._cutoffs is None:
            gate._become_gate()
        gate.label = getattr(self, "label", gate.label)
        return gate

    def inverse(self, annotated: bool = False) -> Any:
        """The adjoint, exact at every cutoff."""
        recipe, symbols = self._abstract()
        return wrap(recipe.inverse(), symbols, self._cutoffs)

    def control(
        self,
        num_ctrl_qubits: int = 1,
        label: str | None = None,
        ctrl_state: int | str | None = None,
        annotated: bool | None = None,
    ) -> Any:
        """The gate inside `Controlled`, once for each control qubit. Those come first."""
        count = checks.integer("num_ctrl_qubits", num_ctrl_qubits, 0)
        recipe, symbols = self._abstract()
        gate = wrap(recipe.controlled(count, _state(ctrl_state, count)), symbols, self._cutoffs)
        if label is not None:
            gate.label = checks.instance("label", label, str)
        return gate

    def power(self, exponent: float, annotated: bool = False) -> Any:
        """The gate to a power.

        Where the gate is an exponential, as `RotorZ` and `Hopping` are, this scales its angle or
        time. Others are repeated, and for a fractional exponent become a dense ``UnitaryGate``.
        """
        recipe, symbols = self._abstract()
        if (raised := recipe.power(symbols.hide(exponent))) is not None:
            return wrap(raised, symbols, self._cutoffs)
        if is_symbolic(exponent):
            raise ValueError(f"exponent must be a number for {self!r}, got {exponent}")
        self._require_cutoffs("a fractional power")
        return Gate.power(self, exponent)

    def __pow__(self, exponent: float) -> Any:
        return self.power(exponent)

    def repeat(self, n: int) -> Any:
        """The gate applied ``n`` times."""
        return self.power(checks.integer("n", n, 1))

    def _require_cutoffs(self, purpose: str) -> tuple[int, ...]:
        if self._cutoffs is None:
            raise ValueError(f"{purpose} needs the cutoffs of {self!r}; build it with cutoff=")
        return self._cutoffs

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        cutoffs = self._require_cutoffs("a matrix")
        if copy is False:
            raise ValueError("a gate's matrix is computed on demand, so copy=False is impossible")
        if unbound := [str(value) for value in self._values if is_symbolic(value)]:
            raise TypeError(f"{self!r} has unbound parameters {unbound}; use assign_parameters")
        recipe, size = self._concrete(), 1 << self._width()
        memory.require_amplitudes(size**2, f"{recipe.gate.name}'s matrix", copies=3)
        flipped = np.arange(size) ^ sum(1 << wire for wire in recipe.flips)
        whole = Operands.of(core_order(recipe.gate), cutoffs)
        matrix = gate_matrix(recipe.gate, whole)[flipped][:, flipped].toarray()
        return np.asarray(np.linalg.matrix_power(matrix, recipe.repeats), dtype=dtype)

    def to_matrix(self) -> np.ndarray:
        """The unitary on the gate's wires, in Qiskit's order. Past 12 wires, use ``np.array``."""
        if self._width() > _WIDEST_MATRIX:
            raise CircuitError(f"{self!r} has {self._width()} wires; use np.array for its matrix")
        return self.__array__(complex)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, RotorGate):
            return False
        (own, symbols), (theirs, others) = self._abstract(), other._abstract()
        return (own, symbols.values, self._cutoffs) == (theirs, others.values, other._cutoffs)

    def __repr__(self) -> str:
        recipe = self._abstract()[0]
        texts = argument_texts(recipe.gate)
        if self._cutoffs:
            texts.append(f"cutoff={self._cutoffs[0] if len(self._cutoffs) == 1 else self._cutoffs}")
        return f"{recipe.gate.name}({', '.join(texts)}){recipe.suffix()}"


def _state(ctrl_state: Any, count: int) -> int:
    if ctrl_state is None:
        return (1 << count) - 1
    if isinstance(ctrl_state, str) and re.fullmatch(f"[01]{{{count}}}", ctrl_state):
        return int(ctrl_state or "0", 2)
    if isinstance(ctrl_state, numbers.Integral) and 0 <= int(ctrl_state) < 1 << count:
        return int(ctrl_state)
    raise ValueError(
        f"ctrl_state={checks.brief(ctrl_state)} does not fit {count} control(s); pass that many "
        "bits, or their value"
    )


def _opaque_circuit(
    name: str, gate: sc.Gate, cutoffs: Sequence[int], symbols: Symbols
) -> QuantumCircuit:
    qc = QuantumCircuit(gate.num_qubits + sum(map(width, cutoffs)))
    qc.append(Gate(name, qc.num_qubits, []), qc.qubits)
    return qc


def _with_parameters(qc: QuantumCircuit, wanted: Iterable[Parameter]) -> QuantumCircuit:
    """The circuit, with any of the parameters that it lacks added at no effect."""
    for parameter in sorted(set(wanted) - set(qc.parameters), key=str):
        qc.global_phase += 0 * parameter
    return qc


class SizedGate(RotorGate, ExportedAs, Gate):
    """A `RotorGate` that Qiskit can hold. Binding changes ``params``, so nothing is cached."""

    @property
    def params(self) -> list[Any]:
        """The gate's real arguments, as numbers or expressions.

        Optimization levels 2 and 3 approximate gates on one or two wires, unless one of these is
        an expression. They also build the matrix of a wide gate, only to see whether it is the
        identity. So such a gate keeps its first as a constant expression, or adds a 0.
        """
        params = self._values
        exposed = self._cutoffs is not None and (
            self.num_qubits <= NARROW or self.num_qubits in _COSTLY_MATRICES
        )
        if exposed and not any(isinstance(value, ParameterExpression) for value in params):
            params[:1] = [constant(params[0] if params else 0)]
        return params

    @params.setter
    def params(self, values: Sequence[Any]) -> None:
        self._values = [self.validate_parameter(value) for value in values]

    def validate_parameter(self, parameter: Any) -> Any:
        return parameter if is_symbolic(parameter) else number(parameter)

    def _lowered(self, lowering: Callable[..., QuantumCircuit]) -> QuantumCircuit:
        """The circuit that a function of the core gate, the cutoffs and the symbols builds."""
        recipe, symbols = self._abstract()
        qc = recipe.around(lowering(recipe.gate, self._require_cutoffs("a circuit"), symbols))
        # A parameter that has no effect must still be there to bind after transpile.
        return _with_parameters(qc, self.parameters)

    @property
    def definition(self) -> QuantumCircuit:
        """The gate in CX and one-qubit gates, exact on the valid codes.

        Where that would take about a million CX, it is one opaque gate. ``transpile`` does not
        need it. It is opaque too while parameters weigh terms that do not commute.
        """
        (recipe, symbols), cutoffs = self._abstract(), self._require_cutoffs("a definition")
        lowering: Callable[..., QuantumCircuit] = structured_circuit
        if not has_circuit(recipe.gate):
            lowering = functools.partial(_opaque_circuit, _UNBOUND)
        elif exponential_cost(recipe.gate, cutoffs) >= _LONGEST_DEFINITION:
            lowering = functools.partial(_opaque_circuit, _TOO_LONG)
        arguments = gate_arguments(recipe, cutoffs, map(symbols.hide, self._values))
        return save_arguments(phase_in_gates(self._lowered(lowering)), self.name, arguments)

    @definition.setter
    def definition(self, circuit: QuantumCircuit | None) -> None:
        if circuit is not None:
            raise AttributeError("a rotor gate's definition follows from its arguments")

    def _exported(self) -> Gate:
        """The gate with one formal parameter for each of ``params``, the numbers included.

        The exporter pairs the two by position alone, and in Qiskit 2.6.0 it writes the call with
        this gate's ``params``, whatever the returned gate has.
        """
        if not any(map(is_symbolic, actual := self.params)):
            return self
        formal, symbols = ParameterVector("p", len(actual)), Symbols()
        values = [
            p if is_symbolic(value) else value for p, value in zip(formal, actual, strict=True)
        ]
        recipe = self._recipe.at(map(symbols.hide, values))
        gate = Gate(self.name, self.num_qubits, actual)
        gate.definition = _with_parameters(wrap(recipe, symbols, self._cutoffs).definition, formal)
        return gate

    def broadcast_arguments(
        self, qargs: Sequence[Sequence[Qubit]], cargs: Sequence[Any]
    ) -> list[tuple[list[Qubit], list[Any]]]:
        """Check the operands, each rotor being a whole register, and take their cutoffs."""
        gate = self._recipe.gate
        if cargs:
            raise ValueError(f"{gate.name} takes no classical bits; leave them out")
        if not gate.num_rotors and len(qargs) == gate.num_qubits > 0:
            uses = [wires for wires, _ in Gate.broadcast_arguments(self, qargs, cargs)]
        else:
            uses = [[wire for operand in qargs for wire in operand]]
        for wires in uses:
            self._cutoffs = operand_cutoffs(gate, self._cutoffs, wires)
        self.num_qubits = self._width()
        # A list, not a generator: Qiskit reads the width before it iterates.
        return [(wires, []) for wires in uses]


def wrap(recipe: Recipe, symbols: Symbols, cutoffs: tuple[int, ...] | None) -> Any:
    """The Qiskit gate for a recipe whose parameters stand for ``symbols``."""
    gate = object.__new__(RotorGate._classes[type(recipe.gate)])
    gate._start(recipe, symbols, cutoffs)
    return gate
