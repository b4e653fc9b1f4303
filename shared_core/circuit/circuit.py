"""A circuit on numbered qubits and rotors."""

from __future__ import annotations

import contextlib
import functools
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, cast

import numpy as np

from shared_core.basics import checks, display
from shared_core.basics.angles import phase_factor
from shared_core.basics.parameters import (
    Parameter,
    Real,
    check_key,
    in_order,
    outcomes_of,
    parameters_of,
    real_or_symbol,
    require_bound,
    substitute,
)
from shared_core.basics.runtime.warnings import user_stack_level
from shared_core.basics.windows import Cutoffs, check_cutoffs
from shared_core.circuit import rewriting
from shared_core.circuit.blueprints import Binding, Blueprint
from shared_core.circuit.diagram.text import summary
from shared_core.circuit.feedforward import (
    check_conditional,
    check_repeat,
    check_rows,
    conditions,
    warn_unreachable,
)
from shared_core.circuit.instructions import (
    AngleMeasurement,
    Condition,
    Conditional,
    ConditionalCollapse,
    Instruction,
    Measurement,
    Noise,
    Operation,
    Postselection,
    Readout,
    Reset,
    Snapshot,
    unconditional,
)
from shared_core.circuit.noisy import Written, noisy_instructions
from shared_core.circuit.selections import (
    check_modulo,
    check_postselection,
    checked_measurement,
    selected_values,
)
from shared_core.gates.base import Gate, product_matrix
from shared_core.gates.criteria.products import parity_circuit
from shared_core.gates.criteria.report import CliffordReport
from shared_core.gates.subcircuit import Subcircuit
from shared_core.noise import Channel, NoiseModel, ReadoutError
from shared_core.operators.algebra import Operator, as_operator, check_fits, compacted

_SHORTCUTS = ("_own_blueprint", "_bound_from")


class Circuit:
    """Gates and measurements on qubits that start in |0⟩ and rotors that start at ℓ = 0.

    `append`, `measure`, `measure_pauli`, `measure_angle`, `postselect`, `reset` and `snapshot` add
    to the circuit. No other method changes it. Iterating gives the instructions, each with
    ``name``, ``qubits`` and ``rotors``. Of those that depend on no outcome, a measurement or a
    snapshot has a ``key``, and a gate has its ``gate``.

    Args:
        qubits: How many qubits there are.
        cutoffs: For each rotor, the largest |ℓ| it holds, or None for an infinite rotor.
        global_phase: An angle that multiplies the whole unitary by e^{i·global_phase}.

    Example:
        >>> from shared_core import Gamma
        >>> circuit = Circuit(qubits=2, cutoffs=[3, 3])
        >>> circuit.append(Gamma("XZ"), qubits=[0, 1], rotors=[1])
        >>> circuit.measure("m", qubits=[0], rotors=[1])
        >>> circuit.count_ops()
        {'Gamma': 1, 'measure': 1}
    """

    # The blueprint that was last made of this circuit, and what `bind` made this one from.
    _own_blueprint: Blueprint | None = None
    _bound_from: tuple[Binding, list[Written]] | None = None

    def __init__(
        self, qubits: int = 0, cutoffs: Sequence[int | None] = (), global_phase: Real = 0.0
    ) -> None:
        self._num_qubits = checks.integer("qubits", qubits, 0)
        self._cutoffs = check_cutoffs(cutoffs)
        self.global_phase = global_phase
        self._instructions = []
        self._keys: dict[str, Readout] = {}
        # Whether its first gates prepare a state from |0⟩, so that it can start from no other.
        self._prepares = False
        # Where an operation as its author wrote it is not one instruction. Only noise asks.
        self._written = []

    # The result of `bind` builds its gates when they are first read. A small run never reads them.
    @functools.cached_property
    def _instructions(self) -> list[Instruction]:
        assert self._bound_from is not None
        blueprint, named = self._bound_from[0]
        return [rewriting.with_values(item, named) for item in blueprint.circuit]

    @functools.cached_property
    def _written(self) -> list[Written]:
        assert self._bound_from is not None
        (_, named), written = self._bound_from
        return [rewriting.with_values(whole, named) for whole in written]

    def _blueprint(self) -> Blueprint:
        """The circuit as it stands. Instructions are only ever added, so its length dates it."""
        known = self._own_blueprint
        if (
            known is None
            or len(known.circuit) != len(self)
            or known.circuit.global_phase is not self._global_phase
        ):
            known = self._own_blueprint = Blueprint(self.copy())
        return known

    def _binding(self) -> Binding | None:
        """What `bind` made the instructions from, if it did and none has been added since."""
        if self._bound_from is None or len(self._bound_from[0].blueprint.circuit) != len(self):
            return None
        return self._bound_from[0]

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self) | {"_instructions": self._instructions, "_written": self._written}
        return {name: state[name] for name in state if name not in _SHORTCUTS}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle of the first release has no such list.
        vars(self).update({"_written": []} | state)

    @property
    def num_qubits(self) -> int:
        """How many qubits there are."""
        return self._num_qubits

    @property
    def num_rotors(self) -> int:
        """How many rotors there are."""
        return len(self._cutoffs)

    @property
    def cutoffs(self) -> Cutoffs:
        """The cutoff of each rotor."""
        return self._cutoffs

    @property
    def global_phase(self) -> Real:
        """The angle of the overall phase factor. It can be assigned."""
        return self._global_phase

    @global_phase.setter
    def global_phase(self, value: Real) -> None:
        if outcomes_of(value):
            raise ValueError(f"global_phase cannot depend on an outcome, got {value}; use a gate")
        self._global_phase = real_or_symbol("global_phase", value)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The unbound parameters, sorted by name, with ``p[2]`` before ``p[10]`` as in Qiskit."""
        found = set(parameters_of(self._global_phase))
        for item in () if self._binding() else self._instructions:
            if type(item) is Operation:
                if item.gate._symbolic:
                    found |= item.gate.parameters
            elif isinstance(item, Conditional) and isinstance(item.action, Gate):
                found |= item.action.parameters - item.outcomes
        return in_order(found)

    def _wires(self, qubits: Any, rotors: Any) -> tuple[tuple[int, ...], tuple[int, ...]]:
        return (
            checks.wires("qubits", qubits, self._num_qubits),
            checks.wires("rotors", rotors, len(self._cutoffs)),
        )

    def _some_wires(self, qubits: Any, rotors: Any) -> tuple[tuple[int, ...], tuple[int, ...]]:
        wires = self._wires(qubits, rotors)
        if not any(wires):
            raise ValueError("qubits and rotors are both empty; name at least one wire")
        return wires

    def _check_fit(self, action: Gate | Channel, rotors: tuple[int, ...]) -> None:
        if rotors:
            action._check_cutoffs(tuple([self._cutoffs[j] for j in rotors]), rotors)

    def _add(self, item: Instruction) -> None:
        """Add an instruction whose wires are known to be valid."""
        if isinstance(item, Operation):
            if item.gate.parameters and outcomes_of(item.gate):
                return self._add(Conditional(item.gate, item.qubits, item.rotors))
            self._check_fit(item.gate, item.rotors)
        elif isinstance(item, Conditional):
            check_conditional(item, self._keys)
            self._check_fit(item.action, item.rotors)
        elif isinstance(item, Noise):
            self._check_fit(item.channel, item.rotors)
        else:
            if isinstance(item, ConditionalCollapse):
                check_conditional(item, self._keys)
            if isinstance(own := unconditional(item), Postselection):
                check_postselection(own, self._cutoffs)
            elif isinstance(own, Readout):
                check_repeat(own, self._keys)
                self._keys[own.key] = own
        return self._instructions.append(item)

    def _add_when(self, item: Instruction, when: Mapping[Any, Any] | None) -> None:
        """Add an instruction under a user's conditions, if there are any."""
        if when is not None and (pairs := conditions(when)):
            check_rows(when, self._keys)
            item = rewriting.conditioned(item, pairs)
            check_conditional(item, self._keys)
            warn_unreachable(item, self._keys, self._cutoffs)
        self._add(item)

    @contextlib.contextmanager
    def _as_one(
        self,
        action: Gate | str | None = None,
        qubits: Sequence[int] = (),
        rotors: Sequence[int] = (),
        when: tuple[Condition, ...] = (),
        power: Gate | None = None,
    ) -> Iterator[None]:
        """Have noise models take all that is added in this block for one `Written` operation.

        With no arguments it gets no noise. Of nested blocks, the outermost counts.
        """
        start, known = len(self), len(self._written)
        yield
        whole = Written(start, len(self), action, tuple(qubits), tuple(rotors), when, power)
        self._written[known:] = [whole]

    def append(
        self,
        gate: Gate | Channel,
        qubits: Sequence[int] = (),
        rotors: Sequence[int] = (),
        when: Mapping[Any, Any] | None = None,
    ) -> None:
        """Apply a gate or a noise channel to the listed wires, which may come in any order.

        With ``when``, it applies only in shots where earlier measurements gave the listed values:
        ``{"s": 1}``, ``{"m": (0, -2)}`` for two wires, or ``{outcome("s") % 2: 1}``.
        """
        if not isinstance(gate, (Gate, Channel)):
            remedy = "pass a shared_core gate such as Gamma('Z'), or use compose for a circuit"
            checks.instance("gate", gate, Gate, remedy)
        qubits, rotors = self._wires(qubits, rotors)
        if len(qubits) != gate.num_qubits or len(rotors) != gate.num_rotors:
            raise ValueError(
                f"{gate.name} acts on {gate.num_qubits} qubit(s) and {gate.num_rotors} rotor(s), "
                f"got qubits={list(qubits)} and rotors={list(rotors)}; list each under its kind"
            )
        if isinstance(gate, Gate):
            self._add_when(Operation(gate, qubits, rotors), when)
        else:
            self._add_when(Noise(gate, qubits, rotors), when)

    def measure(
        self,
        key: str,
        qubits: Sequence[int] = (),
        rotors: Sequence[int] = (),
        modulo: int | None = None,
        error: ReadoutError | None = None,
        when: Mapping[Any, Any] | None = None,
    ) -> None:
        """Measure qubits in the Z basis and rotors in the momentum basis.

        The samples under ``key`` have one column for each qubit, then one for each rotor. With
        ``modulo=N`` a rotor gives ℓ mod N, from 0 to N − 1, and momenta with that residue stay
        coherent. With ``error``, the outcome may be misread.

        A key may be measured again, and then its samples have the shape (shots, repeats, wires).
        ``when`` is as for `append`. A shot that skips the measurement repeats the key's latest row,
        or has zeros if there is none.
        """
        wires = self._some_wires(qubits, rotors)
        self._add_when(checked_measurement(key, *wires, modulo, error), when)

    def postselect(
        self,
        values: int | Sequence[int],
        qubits: Sequence[int] = (),
        rotors: Sequence[int] = (),
        modulo: int | None = None,
        when: Mapping[Any, Any] | None = None,
    ) -> None:
        """Keep only the runs in which `measure` would give ``values`` here, one for each wire.

        ``simulate(circuit).postselection_probability`` is the chance of that, and `sample` counts
        only the shots that pass. ``when`` is as for `append`.
        """
        qubits, rotors = self._some_wires(qubits, rotors)
        modulo = check_modulo(modulo, rotors)
        self._add_when(Postselection(selected_values(values), qubits, rotors, modulo), when)

    def measure_pauli(self, key: str, pauli: str, qubits: Sequence[int]) -> None:
        """Measure a Pauli string, with its first letter on the first of ``qubits``.

        The samples under ``key`` have one column: 0 for the eigenvalue +1, and 1 for −1. This adds
        Clifford gates, a `measure` of one qubit, and the inverse gates. So it collapses the state
        even at the end of a circuit. A noise model sees one measurement, and no gate.
        """
        key, pauli = check_key(key), checks.pauli_string("pauli", pauli)
        wires = checks.wires("qubits", qubits, self._num_qubits)
        letters = tuple(pair for pair in zip(wires, pauli, strict=False) if pair[1] != "I")
        if len(wires) != len(pauli) or not letters:
            raise ValueError(
                f"pauli={checks.brief(pauli)} does not suit qubits={checks.brief(list(wires))}; "
                "give one letter for each qubit, and at least one that is not I"
            )
        gather, last = parity_circuit(letters), Measurement(key, (letters[-1][0],), ())
        check_repeat(last, self._keys)
        with self._as_one("measure", [wire for wire, _ in letters]):
            self._instructions += [Operation(*placed) for placed in gather.gates]
            self._add(last)
            self._instructions += [Operation(*placed) for placed in gather.inverse().gates]

    def measure_angle(self, key: str, rotor: int, when: Mapping[Any, Any] | None = None) -> None:
        """Measure a rotor's angle, a real number in [0, 2π). The rotor is left at ℓ = 0.

        ``key`` and ``when`` are as for `measure`.
        """
        wires = self._wires((), [checks.integer("rotor", rotor, 0)])
        self._add_when(AngleMeasurement(check_key(key), *wires), when)

    def reset(
        self,
        qubits: Sequence[int] = (),
        rotors: Sequence[int] = (),
        when: Mapping[Any, Any] | None = None,
    ) -> None:
        """Measure the wires, forget the result, and put them in |0⟩ and at ℓ = 0.

        ``when`` is as for `append`.
        """
        self._add_when(Reset(*self._some_wires(qubits, rotors)), when)

    def snapshot(self, key: str, operator: Operator) -> None:
        """Record an expectation value here, without disturbing the state.

        ``simulate(circuit).snapshots[key]`` has one value for each snapshot with this key.
        """
        operator = as_operator("operator", operator)
        check_fits("operator", operator, self._num_qubits, self.num_rotors)
        self._add(Snapshot(check_key(key), *compacted(operator)))

    def _rebuilt(
        self,
        instructions: Iterable[Instruction],
        phase: Real,
        written: Iterable[Written] = (),
        cutoffs: Cutoffs | None = None,
    ) -> Circuit:
        result = Circuit(self._num_qubits, self._cutoffs if cutoffs is None else cutoffs, phase)
        for instruction in instructions:
            result._add(instruction)
        result._prepares, result._written = self._prepares, list(written)
        return result

    def copy(self) -> Circuit:
        """A circuit that can be extended without changing this one."""
        result = Circuit(self._num_qubits, self._cutoffs, self._global_phase)
        result._instructions, result._keys = self._instructions.copy(), self._keys.copy()
        result._prepares, result._written = self._prepares, self._written.copy()
        return result

    __copy__ = copy

    def inverse(self) -> Circuit:
        """The adjoint, exact at every cutoff. Snapshots keep their place among the gates."""
        reverse = map(rewriting.inverted, reversed(self._instructions))
        written = (rewriting.mirrored(whole, len(self)) for whole in reversed(self._written))
        result = self._rebuilt(reverse, -self._global_phase, written)
        result._prepares = False
        return result

    def compose(
        self,
        other: Circuit,
        qubits: Sequence[int] | None = None,
        rotors: Sequence[int] | None = None,
    ) -> Circuit:
        """This circuit followed by ``other``, whose wires go to those listed (by default the
        first ones). Rotors that meet must have equal cutoffs. It warns if ``other`` prepares its
        own initial state on wires that are already in use."""
        checks.instance("other", other, Circuit, "use append for a gate")
        qubits, rotors = self._wires(
            range(other.num_qubits) if qubits is None else qubits,
            range(other.num_rotors) if rotors is None else rotors,
        )
        if (len(qubits), len(rotors)) != (other.num_qubits, other.num_rotors):
            raise ValueError(
                f"other has {other.num_qubits} qubit(s) and {other.num_rotors} rotor(s), got "
                f"qubits={list(qubits)} and rotors={list(rotors)}; give a place for each"
            )
        for source, (target, cutoff) in enumerate(zip(rotors, other.cutoffs, strict=True)):
            if cutoff != self._cutoffs[target]:
                raise ValueError(
                    f"rotor {source} of other has cutoff {cutoff}, but goes to rotor {target} with "
                    f"cutoff {self._cutoffs[target]}; make them equal with with_cutoffs"
                )
        if other._prepares and any(
            {*item.qubits} & {*qubits} or {*item.rotors} & {*rotors} for item in self
        ):
            warnings.warn(
                "other begins by preparing its initial state from |0⟩, but its wires are already "
                "in use; to continue an evolution, build it with initial=None",
                stacklevel=2,
            )
        result = self.copy()
        if not self._instructions and len(qubits + rotors) == self._num_qubits + self.num_rotors:
            result._prepares |= other._prepares
        if other.global_phase != 0:
            first, second = self._global_phase, other.global_phase
            result.global_phase = second if first == 0 else first + second
        for item in other:
            result._add(rewriting.moved(item, qubits, rotors))
        for whole in other._written:
            result._written.append(rewriting.delayed(whole, len(self), qubits, rotors))
        return result

    def with_cutoffs(self, cutoffs: Sequence[int | None]) -> Circuit:
        """The same instructions on rotors with other cutoffs."""
        checked = check_cutoffs(cutoffs)
        if len(checked) != self.num_rotors:
            raise ValueError(
                f"cutoffs={list(checked)} does not match the circuit's {self.num_rotors} rotor(s); "
                "give one for each"
            )
        return self._rebuilt(self._instructions, self._global_phase, self._written, checked)

    def with_noise(self, model: NoiseModel) -> Circuit:
        """The circuit with a model's channels and readout error written into it.

        In a circuit from an SDK, noise goes with the gates as they were written there, however
        many instructions each became.
        """
        checks.instance("model", model, NoiseModel, "pass a shared_core.noise.NoiseModel")
        noisy, written = noisy_instructions(self._instructions, self._written, model)
        return self._rebuilt(noisy, self._global_phase, written)

    def bind(self, values: Mapping[Any, Any] | Iterable[Real]) -> Circuit:
        """The circuit with some or all parameters replaced.

        ``values`` maps parameters or their names to values, or lists one for each of `parameters`.
        A pandas Series or a named tuple is read by its labels.
        """
        return self._with_values(self._blueprint().named(values))

    def _with_values(self, named: dict[str, Real]) -> Circuit:
        """`bind`, for values that are checked and that nothing will change."""
        blueprint = self._blueprint()
        if unknown := sorted(named.keys() - (known := blueprint.names)):
            raise ValueError(
                f"values names {checks.brief(unknown)}, which the circuit does not have; "
                f"its parameters are {checks.brief(known)}"
            )
        if blueprint.can_wait(named):
            result = Circuit(self._num_qubits, self._cutoffs, substitute(self._global_phase, named))
            del result._instructions, result._written
            result._bound_from = Binding(blueprint, named), self._written.copy()
            result._keys, result._prepares = self._keys.copy(), self._prepares
            return result
        instructions = (rewriting.with_values(item, named) for item in self._instructions)
        written = (rewriting.with_values(whole, named) for whole in self._written)
        return self._rebuilt(instructions, substitute(self._global_phase, named), written)

    def matrix(self) -> np.ndarray:
        """The unitary, with the global phase, laid out as in `Gate.matrix`.

        Qubit 0 is the most significant and the last rotor the least, as in a flattened
        `State.to_array`. Snapshots and final measurements are ignored.

        Example:
            >>> from shared_core import RotorX
            >>> circuit = Circuit(cutoffs=[1])
            >>> circuit.append(RotorX(1), rotors=[0])
            >>> circuit.matrix()[:, 0].real.tolist()
            [0.0, 1.0, 0.0]
        """
        gates = rewriting.operations(self._instructions, "the circuit")
        require_bound(self.parameters, "the circuit")
        placed = ((item.gate, item.qubits, item.rotors) for item in gates)
        matrix = product_matrix(placed, self._num_qubits, self._cutoffs, "Circuit")
        return matrix * phase_factor(cast(float, self._global_phase))

    def _as_gate(self, name: str) -> Subcircuit:
        """The gates and the global phase as one gate, for the argument ``name`` of another."""
        require_bound(self.parameters, name)
        gates = rewriting.operations(self._instructions, name)
        if self._keys:
            raise ValueError(f"{name} is not unitary, as it has measurements; leave them out")
        if self._prepares:
            warnings.warn(
                f"{name} begins by preparing its initial state from |0⟩, and every power repeats "
                "that; build it with initial=None",
                stacklevel=user_stack_level(),
            )
        wires = [(item.qubits, item.rotors) for item in gates]
        counts, phase = (self._num_qubits, self.num_rotors), cast(float, self._global_phase)
        return Subcircuit(*counts, [item.gate for item in gates], wires, phase)

    def is_clifford(self) -> bool:
        """Whether the product of the gates is Clifford on infinite rotors, whatever the cutoffs.

        Gates that are not Clifford may cancel, as T and T make S. Snapshots and final measurements
        are ignored. Other measurements, resets and noise cut the circuit into stretches, and then
        each stretch must be Clifford. A gate that depends on an outcome is a stretch of its own.

        Raises:
            Undecidable: If neither answer could be proven.

        Example:
            >>> from shared_core import QubitGate
            >>> circuit = Circuit(qubits=1)
            >>> circuit.append(QubitGate("T"), qubits=[0])
            >>> circuit.is_clifford(), circuit.compose(circuit).is_clifford()
            (False, True)
        """
        return bool(self.clifford_report())

    def clifford_report(self) -> CliffordReport:
        """The verdict of `is_clifford`, its reason, and for a yes the elementary gates."""
        from shared_core.gates.criteria.circuits import circuit_report

        return circuit_report(rewriting.unitary_stretches(self._instructions), self._global_phase)

    def count_ops(self) -> dict[str, int]:
        """How often each gate or channel occurs, by name, and "measure", "reset" and the like."""
        return dict(Counter(item.name for item in self._instructions).most_common())

    def __iter__(self) -> Iterator[Instruction]:
        return iter(self._instructions)

    def __len__(self) -> int:
        if self._bound_from is not None and "_instructions" not in vars(self):
            return len(self._bound_from[0].blueprint.circuit)
        return len(self._instructions)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Circuit):
            return NotImplemented
        notes = {"_prepares": other._prepares, "_written": other._written}
        return self.__getstate__() | notes == other.__getstate__()

    def __repr__(self) -> str:
        return (
            f"<Circuit: {self._num_qubits} qubit(s), cutoffs {checks.brief(list(self._cutoffs))}, "
            f"{len(self)} instruction(s)>"
        )

    def __str__(self) -> str:
        return summary(self._instructions, self._num_qubits, self._cutoffs) or repr(self)

    def _repr_html_(self) -> str:
        text = summary(self._instructions, self._num_qubits, self._cutoffs)
        return display.preformatted(repr(self)[1:-1], text)
