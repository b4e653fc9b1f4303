"""Operations and conditions that read the outcomes of measurements."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence, Set
from typing import TYPE_CHECKING, Any, Self

import cirq

from cirq_rotor.building.operands import CoreAction
from cirq_rotor.building.outcomes import latest
from cirq_rotor.storage import Stored
from shared_core.interop.circuits import Condition, conditions
from shared_core.interop.documents import decode
from shared_core.interop.expressions import (
    Outcome,
    bound,
    outcome_values,
    outcomes_of,
    substitute_integer,
)
from shared_core.interop.guards import checks
from shared_core.interop.labels import value_code

if TYPE_CHECKING:
    from cirq_rotor.building.rotor_gate import RotorGate


class _Reader(Stored):
    """Something with outcomes in it, whose keys follow Cirq's renaming in subcircuits."""

    @property
    def outcomes(self) -> frozenset[Outcome]:
        raise NotImplementedError

    def _with_outcomes(self, named: Mapping[str, Any]) -> Self:
        raise NotImplementedError

    def _control_keys_(self) -> frozenset[cirq.MeasurementKey]:
        return frozenset(cirq.MeasurementKey.parse_serialized(o.key) for o in self.outcomes)

    def _values(self, store: cirq.ClassicalDataStoreReader) -> dict[str, Any]:
        return outcome_values(self.outcomes, {o.key: latest(store, o.key) for o in self.outcomes})

    def _rekeyed(self, change: Callable[[cirq.KeyCondition], Any]) -> Self:
        def moved(symbol: Outcome) -> Outcome:
            plain = cirq.KeyCondition(cirq.MeasurementKey.parse_serialized(symbol.key))
            return Outcome(str(change(plain).key), symbol.column)

        return self._with_outcomes({symbol.name: moved(symbol) for symbol in self.outcomes})

    def _with_measurement_key_mapping_(self, key_map: Mapping[str, str]) -> Self:
        return self._rekeyed(lambda plain: cirq.with_measurement_key_mapping(plain, key_map))

    def _with_key_path_prefix_(self, path: tuple[str, ...]) -> Self:
        return self._rekeyed(lambda plain: cirq.with_key_path_prefix(plain, path))

    def _with_rescoped_keys_(self, path: tuple[str, ...], bindable_keys: Any) -> Self:
        return self._rekeyed(lambda plain: cirq.with_rescoped_keys(plain, path, bindable_keys))


def when(values: Mapping[Any, Any]) -> cirq.Condition:
    """A condition on bits, signed momenta, residues or angles, for ``with_classical_controls``.

    Args:
        values: What ``when=`` takes in `shared_core.Circuit.append`, such as ``{"m": -1}``.

    Example:
        >>> from cirq_rotor import Rotor, RotorX, measure, simulate
        >>> link = Rotor("link", cutoff=3)
        >>> fix = RotorX(3).on(link).with_classical_controls(when({"m": -1}))
        >>> simulate(cirq.Circuit(measure(link, key="m"), fix), ((), (-1,))).rotor_amplitudes()
        {2: (1+0j)}
    """
    if not (pairs := conditions(values)):
        raise ValueError("values is empty; name a measurement, as in {'m': 1}")
    return OutcomeCondition(pairs)


@cirq.value_equality
class OutcomeCondition(_Reader, cirq.Condition):
    """The condition of `when`."""

    _encoded = ("pairs",)

    def __init__(self, pairs: Sequence[Condition]) -> None:
        self.pairs = tuple(pairs)

    @property
    def outcomes(self) -> frozenset[Outcome]:
        return frozenset().union(*(outcomes_of(left) for left, _ in self.pairs))

    @property
    def keys(self) -> tuple[cirq.MeasurementKey, ...]:
        return tuple(sorted(self._control_keys_()))

    def _with_outcomes(self, named: Mapping[str, Any]) -> Self:
        pairs: Any = [(substitute_integer(left, named), value) for left, value in self.pairs]
        return type(self)(pairs)

    def replace_key(self, current: cirq.MeasurementKey, replacement: cirq.MeasurementKey) -> Self:
        return self._rekeyed(lambda plain: plain.replace_key(current, replacement))

    def resolve(self, classical_data: cirq.ClassicalDataStoreReader) -> bool:
        named = self._values(classical_data)
        return all(substitute_integer(left, named) == value for left, value in self.pairs)

    @property
    def qasm(self) -> str:
        raise ValueError(f"the condition {self} has no QASM form; use one of Cirq's conditions")

    def _value_equality_values_(self) -> Any:
        # Cirq caches this value, so stored pickles fix its form.
        return self.pairs

    def _arguments(self) -> dict[str, Any]:
        return {"pairs": self.pairs}

    @classmethod
    def _from_json_dict_(cls, cirq_type: str = "", pairs: Any = None, **_: Any) -> Self:
        return cls([one for left, value in decode(pairs) for one in conditions({left: value})])

    def __repr__(self) -> str:
        entries = ", ".join(f"{value_code(left)}: {value}" for left, value in self.pairs)
        return f"cirq_rotor.when({{{entries}}})"

    def __str__(self) -> str:
        return " and ".join(f"{left} == {value}" for left, value in self.pairs)


@cirq.value_equality
class FeedForwardOperation(_Reader, cirq.Operation):
    """A gate with outcomes in its arguments, on its wires.

    Its ``gate`` is None, as for Cirq's classically controlled operations, since it has no one
    unitary. The gate with the outcomes is ``template``.
    """

    def __init__(self, template: RotorGate, qubits: Sequence[cirq.Qid]) -> None:
        checks.instance("template", template, CoreAction)
        CoreAction.validate_args(template, qubits)
        self.template, self._qubits = template, tuple(qubits)

    @property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        return self._qubits

    @property
    def outcomes(self) -> frozenset[Outcome]:
        return outcomes_of(self.template.core)

    def with_qubits(self, *new_qubits: cirq.Qid) -> Self:
        return type(self)(self.template, new_qubits)

    def _with_outcomes(self, named: Mapping[str, Any]) -> Any:
        template = self.template
        return template._of(bound(template.core, named), template.cutoffs).on(*self._qubits)

    def _act_on_(self, sim_state: cirq.SimulationStateBase) -> bool:
        cirq.act_on(self._with_outcomes(self._values(sim_state.classical_data)), sim_state)
        return True

    def _has_unitary_(self) -> bool:
        return False

    _has_kraus_ = _has_mixture_ = _is_measurement_ = _has_unitary_

    def _parameter_names_(self) -> Set[str]:
        return cirq.parameter_names(self.template)

    def _is_parameterized_(self) -> bool:
        return cirq.is_parameterized(self.template)

    def _resolve_parameters_(self, resolver: cirq.ParamResolver, recursive: bool) -> Any:
        return cirq.resolve_parameters(self.template, resolver, recursive).on(*self._qubits)

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> tuple[str, ...]:
        keys = 0 if args.label_map is None else len(self._control_keys_())
        return self.template._circuit_diagram_info_(args) + ("^",) * keys

    def _arguments(self) -> dict[str, Any]:
        return {"template": self.template, "qubits": self._qubits}

    def __repr__(self) -> str:
        return f"{self.template!r}.on({', '.join(map(repr, self._qubits))})"

    def __str__(self) -> str:
        return f"{self.template}({', '.join(map(str, self._qubits))})"
