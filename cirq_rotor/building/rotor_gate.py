"""A core gate behind Cirq's protocols."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence, Set
from typing import TYPE_CHECKING, Any, ClassVar

import cirq
import numpy as np
import sympy

from cirq_rotor.building.feedforward import FeedForwardOperation
from cirq_rotor.building.operands import CoreAction
from cirq_rotor.storage import Serializable
from shared_core import Gate
from shared_core.interop.classes import gate_cutoffs
from shared_core.interop.diagrams import wire_texts
from shared_core.interop.documents import decode
from shared_core.interop.expressions import (
    Expression,
    are_close,
    canonical,
    has_power,
    is_symbolic,
    outcomes_of,
)
from shared_core.interop.guards import checks
from shared_core.interop.labels import gate_code, gate_label
from shared_core.interop.symbols import convert_nested, from_sympy, to_sympy
from shared_core.interop.tensors import apply_gate


class RotorGate(CoreAction[Gate]):
    """The base class of this package's gates. Operands are qubits first, then rotors.

    A gate takes its cutoffs from the rotors it is applied to, or from ``cutoff=`` where it has to
    stand alone. It has the core gate's attributes and methods, with symbols as SymPy's.

    Example:
        >>> from cirq_rotor import Rotor, RotorX
        >>> RotorX(2).on(Rotor("link", cutoff=3)).gate.cutoffs
        (3,)
    """

    # The adapter's class for each of the core's. gates.py fills it.
    _classes: ClassVar[dict[type[Gate], type[RotorGate]]] = {}

    if TYPE_CHECKING:

        def __getattr__(self, argument: str) -> Any: ...

    @property
    def name(self) -> str:
        """The name of the gate's class."""
        return self._core.name

    @property
    def num_rotors(self) -> int:
        """How many rotors it acts on. Cirq's ``num_qubits()`` counts those too."""
        return self._core.num_rotors

    @property
    def arguments(self) -> Mapping[str, Any]:
        """The constructor's arguments, each of which is also an attribute."""
        return {name: _from_core(name, value) for name, value in self._core.arguments.items()}

    @property
    def parameters(self) -> frozenset[sympy.Symbol]:
        """The symbols that have no value yet."""
        return frozenset(map(sympy.Symbol, self._parameter_names_()))

    def bind(self, values: Mapping[Any, Any]) -> RotorGate:
        """The gate with values for some symbols, which are given as symbols or by name."""
        return wrap(self._core.bind(convert_nested(values, sympy.Expr, from_sympy)), self._cutoffs)

    def inverse(self) -> RotorGate:
        """The adjoint."""
        return wrap(self._core.inverse(), self._cutoffs)

    def matrix(self, cutoffs: Sequence[int] = ()) -> np.ndarray:
        """The unitary at these cutoffs, which by default are the gate's own."""
        return self._core.matrix(cutoffs if len(cutoffs) else self._known_cutoffs())

    def is_clifford(self) -> bool:
        """As `shared_core.Gate.is_clifford`."""
        return self._core.is_clifford()

    def clifford_report(self, window: int | None = None) -> Any:
        """As `shared_core.Gate.clifford_report`."""
        return self._core.clifford_report(window)

    def validate_args(self, qubits: Sequence[cirq.Qid]) -> None:
        if outcomes_of(self._core):
            raise ValueError(f"{self} reads an outcome; apply it with .on(), outside other gates")
        super().validate_args(qubits)

    def on(self, *qubits: cirq.Qid) -> cirq.Operation:
        """The gate on these qubits, then rotors."""
        if outcomes_of(self._core):
            return FeedForwardOperation(self._sized_for(qubits), qubits)
        return super().on(*qubits)

    def controlled(
        self, num_controls: Any = None, control_values: Any = None, control_qid_shape: Any = None
    ) -> cirq.Gate:
        """The gate with controls in front of its operands, as `cirq.Gate.controlled`."""
        if outcomes_of(self._core):
            raise ValueError(f"{self} reads an outcome; control it with cirq_rotor.Controlled")
        gate = super().controlled(num_controls, control_values, control_qid_shape)
        return _keep_open(gate) if self._cutoffs is None else gate

    def _has_unitary_(self) -> bool:
        return not self._core.parameters

    # Without these answers Cirq would try a decomposition, which needs the cutoffs.
    _has_mixture_ = _has_kraus_ = _has_unitary_

    def _unitary_(self) -> np.ndarray | None:
        return None if self._core.parameters else self._core.matrix(self._known_cutoffs())

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> Any:
        if self._core.parameters:
            return None
        if args.target_tensor.dtype not in (np.complex64, np.complex128):
            return NotImplemented
        apply_gate(self._core, self._known_cutoffs(), args.target_tensor, args.axes)
        return args.target_tensor

    def __pow__(self, exponent: Any) -> Any:
        exponent = convert_nested(exponent, sympy.Expr, from_sympy)
        if not has_power(self._core, exponent):
            return NotImplemented
        return self if exponent == 1 else wrap(self._core**exponent, self._cutoffs)

    def _is_parameterized_(self) -> bool:
        return bool(self._parameter_names_())

    def _parameter_names_(self) -> Set[str]:
        return {parameter.name for parameter in self._core.parameters - outcomes_of(self._core)}

    def _resolve_parameters_(self, resolver: cirq.ParamResolver, recursive: bool) -> RotorGate:
        symbols = self.parameters
        return self.bind({symbol: resolver.value_of(symbol, recursive) for symbol in symbols})

    @functools.cached_property
    def _canonical(self) -> Gate:
        return canonical(self._core)

    def _approx_eq_(self, other: Any, atol: float) -> bool:
        if not isinstance(other, RotorGate):
            return NotImplemented
        return self._cutoffs == other._cutoffs and are_close(
            self._canonical, other._canonical, atol
        )

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> tuple[str, ...]:
        if not args.use_unicode_characters:
            return self._wire_symbols(gate_label(self._core, args.precision))
        return wire_texts(self._core, args.precision or 17)

    @classmethod
    def _from_json_dict_(cls, core: Any, cutoff: Any, **_: Any) -> RotorGate:
        gate = checks.instance("the stored gate", decode(core), Gate)
        return wrap(gate, gate_cutoffs(gate, cutoff))

    def __repr__(self) -> str:
        return gate_code(self._core, self._cutoffs, "cirq_rotor")

    def __str__(self) -> str:
        return gate_label(self._core, None)


def _from_core(name: str, value: Any) -> Any:
    """A core gate's argument as a Cirq user would have written it."""
    if isinstance(value, Gate):
        return value if name == "unitary" else wrap(value)
    return convert_nested(value, Expression, lambda e: to_sympy(e) if is_symbolic(e) else e)


def wrap(core: Gate, cutoffs: tuple[int, ...] | None = None) -> RotorGate:
    """The adapter's gate for a core gate, at cutoffs that are already checked."""
    return RotorGate._classes.get(type(core), RotorGate)._of(core, cutoffs)


class OpenControlledGate(Serializable, cirq.ControlledGate):
    """Cirq's controlled gate, around a gate that has yet to meet its rotors."""

    def _num_qubits_(self) -> int:
        return self.num_controls() + cirq.num_qubits(self.sub_gate)

    def num_qubits(self) -> int:
        return self._num_qubits_()

    def _is_measurement_(self) -> bool:
        return False

    def on(self, *qubits: cirq.Qid) -> Any:
        assert isinstance(self.sub_gate, RotorGate)
        sized = self.sub_gate._sized_for(qubits[self.num_controls() :])
        return sized.controlled(None, self.control_values, self.control_qid_shape).on(*qubits)

    def controlled(
        self, num_controls: Any = None, control_values: Any = None, control_qid_shape: Any = None
    ) -> cirq.Gate:
        return _keep_open(super().controlled(num_controls, control_values, control_qid_shape))

    def __pow__(self, exponent: Any) -> Any:
        return _keep_open(super().__pow__(exponent))

    def _resolve_parameters_(self, resolver: cirq.ParamResolver, recursive: bool) -> Any:
        return _keep_open(super()._resolve_parameters_(resolver, recursive))


def _keep_open(gate: Any) -> Any:
    if not isinstance(gate, cirq.ControlledGate):
        return gate
    return OpenControlledGate(gate.sub_gate, None, gate.control_values, gate.control_qid_shape)
