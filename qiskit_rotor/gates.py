"""Every gate of the core's table as a Qiskit gate. Editors read gates.pyi instead."""

from __future__ import annotations

import functools
import inspect
from typing import Any

import numpy as np
from qiskit.circuit import Operation, ParameterExpression, ParameterVector, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from qiskit_rotor.building.gate import RotorGate, SizedGate
from qiskit_rotor.building.modified_gate import Recipe, core_order
from qiskit_rotor.building.parameters import Symbols, is_symbolic
from qiskit_rotor.building.registers import rotors
from qiskit_rotor.converting.standard_gates import standard_form
from shared_core import Gate, QubitGate
from shared_core import PowerOracle as CoreOracle
from shared_core.interop.classes import (
    GATES,
    adapter_docstring,
    adapter_signature,
    gate_cutoffs,
    reversed_qubits,
)
from shared_core.interop.guards import checks, memory
from shared_core.interop.symbols import convert_nested

__all__ = list(GATES)

_QISKIT_UNITARY = "qiskit.circuit.Operation | qiskit.circuit.QuantumCircuit"
_USE = "In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`."
_ORDER = """A Pauli string or a matrix is in Qiskit's order, whatever is said above: its last
letter, or its least significant bit, belongs to the first operand. A Qiskit gate or circuit can
stand for a matrix."""


def _matrix(source: Any) -> np.ndarray:
    """The unitary of one of Qiskit's gates, circuits or operators on qubits."""
    is_circuit = isinstance(source, QuantumCircuit)
    name = f"the Qiskit object {getattr(source, 'name', 'operator')!r}"
    if rotors(source) if is_circuit else isinstance(source, RotorGate) and source.cutoffs != ():
        raise ValueError(f"{name} acts on rotors; pass one on qubits alone")
    if any(map(is_symbolic, source.parameters if is_circuit else getattr(source, "params", ()))):
        raise ValueError(f"{name} has unbound parameters; assign them first, as a matrix is needed")
    memory.require_amplitudes(4 ** (source.num_qubits or 0), f"{name}'s matrix", copies=3)
    try:
        # Only from_circuit honours the layout of a transpiled circuit.
        return (Operator.from_circuit(source) if is_circuit else Operator(source)).data
    except QiskitError as error:
        raise ValueError(f"{name} is not unitary ({error.message}); pass gates alone") from None


def _inner(source: Any, symbols: Symbols) -> tuple[Recipe, tuple[int, ...] | None]:
    """The argument of `Controlled`, and its cutoffs."""
    if isinstance(source, RotorGate):
        return source._recipe.at(map(symbols.hide, source._values)), source.cutoffs
    if isinstance(source, Gate) and core_order(source) == sorted(core_order(source)):
        return Recipe(source), None
    if not isinstance(source, (Operation, QuantumCircuit)):
        raise TypeError(
            f"gate must be a gate of qiskit_rotor, or a Qiskit gate or circuit, got "
            f"{checks.brief(source)}; a core gate orders its qubits the other way"
        )
    form = None if isinstance(source, QuantumCircuit) else standard_form(source, symbols.hide)
    if form is not None and len(form[0]) == 1 and form[1] == 0:
        (only,) = form[0]
        if list(only.qubits) == core_order(only.gate):
            return Recipe(only.gate), None
    return Recipe(QubitGate(_matrix(source))), None


def _plain(value: Any, symbols: Symbols) -> Any:
    """An argument with Qiskit's objects replaced by what the core takes."""
    value = convert_nested(value, ParameterVector, list)
    value = convert_nested(value, ParameterExpression, symbols.hide)
    return convert_nested(value, (Operation, QuantumCircuit, Operator, RotorGate), _matrix)


def _oracle(source: Any, symbols: Symbols) -> Recipe:
    # Converting a circuit needs the classes of this module.
    from qiskit_rotor.converting.oracles import structured

    if (unitary := structured(source)) is None:
        return Recipe(CoreOracle(_plain(source, symbols)))
    # The core's oracle counts its qubits from the other end, whatever it holds.
    return Recipe(CoreOracle(reversed_qubits(CoreOracle(unitary)._held)))


def _adapt(core: type[Gate]) -> type[RotorGate]:
    wider = {"gate": f"qiskit_rotor.RotorGate | {_QISKIT_UNITARY}"}
    if unitary := inspect.signature(core).parameters.get("unitary"):
        wider["unitary"] = f"{unitary.annotation} | {_QISKIT_UNITARY}"
    signature = adapter_signature(core, "qiskit.circuit.ParameterExpression", wider)

    def __init__(self: RotorGate, *args: Any, **kwargs: Any) -> None:
        try:
            arguments = signature.bind(*args, **kwargs).arguments
        except TypeError as error:
            raise TypeError(
                f"{core.__name__}({', '.join(signature.parameters)}): {error}"
            ) from None
        cutoff, symbols = arguments.pop("cutoff", None), Symbols()
        if "gate" in arguments:
            inner, known = _inner(arguments["gate"], symbols)
            recipe = inner.controlled(1, 1)
        elif core is CoreOracle:
            recipe, known = _oracle(arguments["unitary"], symbols), None
        else:
            recipe = Recipe(core(**{name: _plain(v, symbols) for name, v in arguments.items()}))
            known = None
        cutoffs = gate_cutoffs(recipe.gate, known if cutoff is None else cutoff)
        if known not in (None, cutoffs):
            raise ValueError(f"cutoff={cutoff} differs from the gate's own {known}; leave it out")
        self._start(recipe, symbols, cutoffs)

    name = core.__name__
    shared = {"__module__": __name__, "__doc__": adapter_docstring(core, _USE, _ORDER)}
    public: Any = type(name, (RotorGate,), shared | {"__init__": __init__})
    for argument in inspect.signature(core).parameters.keys() - dir(SizedGate):
        read = functools.partial(lambda name, gate: gate.arguments[name], argument)
        setattr(public, argument, property(read, doc="A gate argument."))
    public.__signature__ = signature
    public._sized = type(name, (public, SizedGate), shared | {"__qualname__": f"{name}._sized"})
    RotorGate._classes[core] = public
    return public


globals().update({name: _adapt(core) for name, core in GATES.items()})
