"""Which channels follow which gates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from shared_core.basics import checks
from shared_core.gates import GATES, Gate, QubitGate
from shared_core.gates.qubit import NAMED_MATRICES
from shared_core.noise.kinds import Channel
from shared_core.noise.readout import ReadoutError

W = TypeVar("W")

OTHER_INSTRUCTIONS = ("measure", "measure_angle", "reset")


class Rule(NamedTuple):
    """A channel, and the names and gates that it goes with. None stands for every gate."""

    channel: Channel
    gates: tuple[str | Gate, ...] | None


def _selector(item: Any) -> str | Gate:
    # An adapter's gate holds the core's, and its class has the same name.
    if isinstance(item, type):
        item = item.__name__
    elif isinstance(getattr(item, "core", None), Gate):
        item = item.core
    if isinstance(item, Gate):
        return item
    if isinstance(item, str) and item in NAMED_MATRICES:
        return QubitGate(item)
    if isinstance(item, str) and (item in GATES or item in OTHER_INSTRUCTIONS):
        return item
    raise ValueError(
        f"gates has {checks.brief(item)}, which is no gate of this library; pass a gate, its "
        f"class, a name such as 'Gamma' or 'CX', or one of {', '.join(OTHER_INSTRUCTIONS)}"
    )


class NoiseModel:
    """Rules that attach channels to gates, for `Circuit.with_noise`.

    Example:
        >>> from shared_core import Circuit, Gamma
        >>> from shared_core.noise import Dephasing
        >>> model = NoiseModel()
        >>> model.add(Dephasing(0.01), gates=["Gamma"])
        >>> circuit = Circuit(qubits=1, cutoffs=[2])
        >>> circuit.append(Gamma("Z"), qubits=[0], rotors=[0])
        >>> circuit.with_noise(model).count_ops()
        {'Gamma': 1, 'Dephasing': 1}
    """

    def __init__(self) -> None:
        self._rules: list[Rule] = []
        self._readout: ReadoutError | None = None

    @property
    def rules(self) -> tuple[Rule, ...]:
        """The pairs (channel, gates), in the order they were added."""
        return tuple(self._rules)

    @property
    def readout(self) -> ReadoutError | None:
        """The error of each `measure` that has none of its own."""
        return self._readout

    def add(self, channel: Channel | ReadoutError, gates: Any = None) -> None:
        """Attach a channel to some gates. It acts after them, and after the channels added before.

        A channel on one wire acts on each operand of that kind. A wider one acts on all operands
        of a gate with as many qubits and rotors. A `ReadoutError` applies to every `measure`.

        Args:
            channel: A channel or a `ReadoutError`.
            gates: A list of gates, their classes or their names, such as "Gamma" or "CX". The
                default is every gate that the channel fits. It may also name "reset", or
                "measure" and "measure_angle", before which the channel acts.
        """
        if isinstance(channel, ReadoutError):
            return self._add_readout(channel, gates)
        checks.instance("channel", channel, Channel, "pass one such as noise.Dephasing(0.01)")
        if gates is not None:
            many = isinstance(gates, (list, tuple, set, frozenset))
            gates = tuple(map(_selector, gates if many else [gates]))
            if not gates:
                raise ValueError("gates is empty; name at least one, or leave it out for all")
        return self._rules.append(Rule(channel, gates))

    def _add_readout(self, error: ReadoutError, gates: Any) -> None:
        if gates not in (None, "measure", ["measure"], ("measure",)):
            raise ValueError(
                f"a ReadoutError applies to measure alone, got gates={checks.brief(gates)}; "
                "leave gates out"
            )
        if self._readout is not None:
            raise ValueError(f"the model already has {self._readout}; add only one ReadoutError")
        self._readout = error

    def channels(
        self, action: Gate | str | None, qubits: Sequence[W], rotors: Sequence[W]
    ) -> Iterator[tuple[Channel, tuple[W, ...], tuple[W, ...]]]:
        """Each channel with its qubits and rotors, for a gate or an instruction's name on these.

        None stands for a gate of an SDK that has no name here.
        """
        name = getattr(action, "name", action)
        for channel, gates in self._rules:
            if (name in gates or action in gates) if gates else not isinstance(action, str):
                places = _places(channel, tuple(qubits), tuple(rotors))
                if not places and gates is not None and channel.num_qubits + channel.num_rotors > 1:
                    raise ValueError(
                        f"{channel.name} acts on {channel.num_qubits} qubit(s) and "
                        f"{channel.num_rotors} rotor(s), but is attached to {name} on "
                        f"{len(qubits)} and {len(rotors)}; match them, or use a one-wire channel"
                    )
                yield from ((channel, *place) for place in places)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            # This is the first thing that AerSimulator asks of a model.
            remedy = "; for Aer, run qiskit_rotor.with_noise(qc, model)" * (name == "basis_gates")
            raise AttributeError(f"a shared_core NoiseModel has no attribute {name!r}{remedy}")

    def __eq__(self, other: object) -> bool:
        return vars(self) == vars(other) if isinstance(other, NoiseModel) else NotImplemented

    def __repr__(self) -> str:
        return f"<NoiseModel: {len(self._rules)} channel(s), readout {self._readout}>"


def _places(
    channel: Channel, qubits: tuple[W, ...], rotors: tuple[W, ...]
) -> list[tuple[tuple[W, ...], tuple[W, ...]]]:
    shape = channel.num_qubits, channel.num_rotors
    if shape == (1, 0):
        return [((qubit,), ()) for qubit in qubits]
    if shape == (0, 1):
        return [((), (rotor,)) for rotor in rotors]
    return [(qubits, rotors)] if shape == (len(qubits), len(rotors)) else []
