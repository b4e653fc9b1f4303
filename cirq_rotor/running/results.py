"""What `RotorSimulator` returns."""

from __future__ import annotations

import collections
import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_rotor import _compat
from cirq_rotor.building.wires import Wires
from cirq_rotor.storage import Serializable
from shared_core import MixedState, State


class RotorResult(Serializable, cirq.ResultDict):
    """A `cirq.Result` of bits, signed int64 momenta, residues and angles.

    In ``histogram`` and ``data``, a measurement of one rotor is its value, and one of several wires
    with a rotor among them is a tuple. One of qubits alone is Cirq's big-endian integer.

    Example:
        >>> from cirq_rotor import Rotor, RotorSimulator, RotorX, measure
        >>> a, b = Rotor.range(2, cutoff=1)
        >>> circuit = cirq.Circuit(RotorX(1)(a), RotorX(-1)(b), measure(a, b, key="m"))
        >>> RotorSimulator().run(circuit, repetitions=2).data["m"].tolist()
        [(1, -1), (1, -1)]
    """

    def __init__(self, *, rotor_keys: Iterable[str] = (), **contents: Any) -> None:
        super().__init__(**contents)
        self._rotor_keys = frozenset(rotor_keys)

    def _cells(self, key: str, rows: np.ndarray | None = None) -> Sequence[Any]:
        rows = self.measurements[key] if rows is None else rows
        if key not in self._rotor_keys:
            return self.dataframe_from_measurements({key: rows})[key].tolist()
        return rows[:, 0].tolist() if rows.shape[1] == 1 else list(map(tuple, rows.tolist()))

    @functools.cached_property
    def data(self) -> Any:
        """A data frame with a row for each shot and a column for each key."""
        frame = type(self.dataframe_from_measurements({}))
        return frame({key: self._cells(key) for key in self.measurements}, range(self.repetitions))

    def histogram(
        self, *, key: Any, fold_func: Callable[..., Any] | None = None, fold_base: Any = None
    ) -> collections.Counter:
        """How often each outcome occurred."""
        if fold_func is None and fold_base is None and str(key) in self._rotor_keys:
            return collections.Counter(self._cells(str(key)))
        return super().histogram(key=key, fold_func=fold_func, fold_base=fold_base)

    def multi_measurement_histogram(
        self, *, keys: Iterable[Any], fold_func: Callable[..., Any] | None = None
    ) -> collections.Counter:
        """How often each combination of outcomes occurred."""
        keys = list(keys)
        if fold_func is not None:
            return super().multi_measurement_histogram(keys=keys, fold_func=fold_func)
        if self._rotor_keys.isdisjoint(map(str, keys)):
            return super().multi_measurement_histogram(keys=keys)
        return collections.Counter(zip(*(self._cells(str(key)) for key in keys), strict=True))

    def __add__(self, other: cirq.Result) -> cirq.Result:
        if not isinstance(other, RotorResult) and self._rotor_keys:
            raise TypeError(
                "a RotorResult holds momenta, but other results hold levels; add two RotorResults"
            )
        total = super().__add__(other)
        if total is NotImplemented:
            return NotImplemented
        return RotorResult(rotor_keys=self._rotor_keys, params=total.params, records=total.records)

    def __radd__(self, other: cirq.Result) -> cirq.Result:
        return self + other if self._rotor_keys else NotImplemented

    def _json_dict_(self) -> dict[str, Any]:
        return {**super()._json_dict_(), "rotor_keys": sorted(self._rotor_keys)}

    @classmethod
    def _from_json_dict_(cls, params: Any, **fields: Any) -> RotorResult:
        records = cirq.ResultDict._from_json_dict_(params, **fields).records
        return cls(rotor_keys=fields["rotor_keys"], params=params, records=records)

    def __repr__(self) -> str:
        contents = _compat.result_arguments(self)
        return f"cirq_rotor.RotorResult(rotor_keys={sorted(self._rotor_keys)}, {contents})"

    def __str__(self) -> str:
        return "\n".join(
            f"{key}={self._cells(key, rows)}"
            for key in sorted(self.records)
            for rows in self.records[key].swapaxes(0, 1)
        )


class RotorTrialResult(cirq.SimulationTrialResult[State]):
    """The end of one run of `RotorSimulator.simulate`.

    ``state`` is the core's `State`, and ``final_state_vector`` is Cirq's view of it. As in Cirq,
    ``measurements`` has only the latest outcome of a repeated key; ``state.measurements`` has all.
    For the method "density_matrix", ``state`` is a `MixedState`, the average over all outcomes,
    and ``final_density_matrix`` is Cirq's view of that.
    """

    def __init__(
        self, params: cirq.ParamResolver, state: State, order: Sequence[cirq.Qid], wires: Wires
    ) -> None:
        latest = {key: np.atleast_2d(rows)[-1] for key, rows in state.measurements.items()}
        super().__init__(params, latest, state)
        self._order, self._wires = tuple(order), wires

    @property
    def state(self) -> State:
        """The state. Its qubits and its rotors are each numbered as in ``qubit_order``."""
        return _compat.final_state(self)

    @property
    def qubit_map(self) -> Mapping[cirq.Qid, int]:
        """Each wire's axis in the state vector."""
        return {wire: axis for axis, wire in enumerate(self._order)}

    @functools.cached_property
    def final_state_vector(self) -> np.ndarray:
        """The flat vector of levels, with the wires in ``qubit_order``."""
        if isinstance(self.state, MixedState):
            raise AttributeError("a mixed state has no state vector; use final_density_matrix")
        return self.state.to_array().transpose(self._axes).reshape(-1)

    @functools.cached_property
    def final_density_matrix(self) -> np.ndarray:
        """The square matrix over levels, with the wires in ``qubit_order``."""
        matrix, axes = MixedState.from_state(self.state).to_array(), self._axes
        tensor = matrix.reshape(cirq.qid_shape(self._wires.all) * 2)
        return tensor.transpose(axes + [axis + len(axes) for axis in axes]).reshape(matrix.shape)

    @property
    def _axes(self) -> list[int]:
        return [self._wires.all.index(wire) for wire in self._order]

    def state_vector(self, copy: bool = False) -> np.ndarray:
        """`final_state_vector`, or a copy of it."""
        return self.final_state_vector.copy() if copy else self.final_state_vector

    def __repr__(self) -> str:
        return f"<RotorTrialResult: {self.state}, measurements {self.measurements}>"

    __str__ = __repr__
