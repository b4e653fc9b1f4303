"""The circuits in the proof of universal control, made of its generating set alone."""

from __future__ import annotations

import functools
import itertools
from collections import Counter
from collections.abc import Iterable, Sequence

from shared_core.basics import checks
from shared_core.basics.angles import turns
from shared_core.basics.parameters import Real, real_or_symbol
from shared_core.basics.runtime import memory
from shared_core.circuit.circuit import Circuit
from shared_core.gates import (
    PAR,
    QUAD,
    ConditionalPhase,
    Cosine,
    Gate,
    QubitGate,
    RotorSwap,
    RotorX,
    RotorZ,
)
from shared_core.operators.algebra import Operator
from shared_core.operators.elementary import cos, momentum

# The one gate of the generating set that couples a qubit to a rotor.
COUPLING = ConditionalPhase(turns(1, 8))


def on_one_rotor(
    gates: Iterable[Gate], qubits: int, cutoff: int | None, phase: Real = 0.0
) -> Circuit:
    """Gates in order, on one rotor and at most one qubit."""
    circuit = Circuit(qubits, [None if cutoff is None else checks.integer("cutoff", cutoff, 0)])
    circuit.global_phase = phase
    for gate in gates:
        circuit.append(gate, [0] * gate.num_qubits, [0] * gate.num_rotors)
    return circuit


def _drift(s: Real, xi: Real) -> list[Gate]:
    return [RotorZ((1 - xi) * s), QUAD(-2 * s)]


def biased_drift(s: Real, xi: Real, cutoff: int | None = None) -> Circuit:
    """The drift e^{−is(ℓ² + ξℓ)} of one rotor, as QUAD(−2s)·Z((1−ξ)s). It is exact at any cutoff.

    Args:
        s: The time.
        xi: The bias ξ. With `Cosine` the drift is universal if ξ is not an integer.
        cutoff: The rotor's cutoff, or None for an infinite rotor.

    Example:
        >>> [item.gate for item in biased_drift(0.5, xi=0.25)]
        [RotorZ(0.375), QUAD(-1.0)]
    """
    return on_one_rotor(_drift(real_or_symbol("s", s), real_or_symbol("xi", xi)), 0, cutoff)


def t_dagger(cutoff: int | None = None) -> Circuit:
    """T† on a qubit, as the commutator X(1)·C·X(−1)·C† with C = ConditionalPhase(π/4).

    The rotor may be in any state, and is left as it was. C† is written as PAR·C·PAR.

    Args:
        cutoff: The rotor's cutoff L, or None. The identity fails at ℓ = −L, where X(−1) wraps.

    Example:
        >>> t_dagger().count_ops()
        {'PAR': 2, 'ConditionalPhase': 2, 'RotorX': 2}
    """
    return on_one_rotor([PAR(), COUPLING, PAR(), RotorX(-1), COUPLING, RotorX(1)], 1, cutoff)


def gamma(cutoff: int | None = None) -> Circuit:
    """The mixed Clifford gate Γ = Z^{ℓ mod 2}, as four ConditionalPhase(π/4).

    Args:
        cutoff: The rotor's cutoff, or None. The identity is exact at any cutoff.

    Example:
        >>> gamma(cutoff=3).count_ops()
        {'ConditionalPhase': 4}
    """
    return on_one_rotor([COUPLING] * 4, 1, cutoff)


def moved(
    circuit: Circuit, qubits: int, cutoffs: Sequence[int | None], qubit: int = 0, rotor: int = 0
) -> Circuit:
    """A circuit on one qubit and one rotor, made to act on any pair of a larger register.

    Its gates stay on qubit 0 and rotor 0, where the generating set has its non-Clifford gates, and
    SWAP and `RotorSwap` bring the chosen wires there and back. To place the gates on the chosen
    wires themselves, use `Circuit.compose`.

    Args:
        circuit: A circuit on at most one qubit and one rotor. It takes the register's cutoff.
        qubits: How many qubits the register has.
        cutoffs: The register's cutoffs. Rotor 0 and the chosen rotor need equal ones.
        qubit: The qubit to act on.
        rotor: The rotor to act on.

    Example:
        >>> moved(gamma(), qubits=3, cutoffs=[2, 2], qubit=2, rotor=1).count_ops()
        {'ConditionalPhase': 4, 'QubitGate': 2, 'RotorSwap': 2}
    """
    checks.instance("circuit", circuit, Circuit)
    if circuit.num_qubits > 1 or circuit.num_rotors > 1:
        raise ValueError(f"circuit is {circuit}; pass one on at most one qubit and one rotor")
    swaps = Circuit(qubits, cutoffs)
    # Composing lists every wire.
    what = f"a register of qubits={memory.format_count(swaps.num_qubits)}"
    memory.require(128 * swaps.num_qubits, what, "use fewer qubits")
    qubit, rotor = checks.integer("qubit", qubit, 0), checks.integer("rotor", rotor, 0)
    if circuit.num_qubits and checks.wires("qubit", [qubit], swaps.num_qubits)[0]:
        swaps.append(QubitGate("SWAP"), qubits=[0, qubit])
    if circuit.num_rotors and checks.wires("rotor", [rotor], swaps.num_rotors)[0]:
        swaps.append(RotorSwap(), rotors=[0, rotor])
    return swaps.compose(circuit.with_cutoffs(swaps.cutoffs[: circuit.num_rotors])).compose(swaps)


def cooper_pair_hamiltonian(E_C: float, E_J: float, n_g: float = 0.0) -> Operator:
    """H = 4E_C(ℓ − n_g)² − E_J cos θ, on rotor 0, whose momentum counts Cooper pairs.

    Args:
        E_C: The charging energy.
        E_J: The Josephson energy.
        n_g: The offset charge.

    Example:
        >>> cooper_pair_hamiltonian(E_C=0.25, E_J=2) == momentum(0) ** 2 - 2 * cos(0)
        True
    """
    E_C, E_J, n_g = checks.real("E_C", E_C), checks.real("E_J", E_J), checks.real("n_g", n_g)
    return 4 * E_C * (momentum(0) - n_g) ** 2 - E_J * cos(0)


def cooper_pair_box(
    E_C: Real,
    E_J: Real | Sequence[Real],
    n_g: Real | Sequence[Real],
    t: Real,
    steps: int,
    order: int = 2,
    cutoff: int | None = None,
) -> Circuit:
    """e^{−itH} for H = 4E_C(ℓ − n_g)² − E_J cos θ, as biased drifts with ξ = −2n_g and cosines.

    It is a product formula with ħ = 1, global phase included. Any of the reals may be symbolic.

    Args:
        E_C: The charging energy.
        E_J: The Josephson energy, or for a flux pulse a sequence with its value in each step.
        n_g: The offset charge, or for a charge pulse a sequence with its value in each step. The
            controls are universal unless it is a multiple of 1/2.
        t: The whole time.
        steps: How many steps of equal length to take.
        order: 1 or 2. The error falls as steps^−order.
        cutoff: The rotor's cutoff, or None for an infinite rotor.

    Example:
        >>> cooper_pair_box(E_C=0.2, E_J=5.0, n_g=0.3, t=1.0, steps=10).count_ops()
        {'RotorZ': 11, 'QUAD': 11, 'Cosine': 10}
    """
    E_C, t = real_or_symbol("E_C", E_C), real_or_symbol("t", t)
    steps, order = checks.integer("steps", steps, 1), checks.choice("order", order, (1, 2))
    memory.require(1024 * steps, f"a circuit of {memory.format_count(steps)} steps", "take fewer")
    s = 4 * E_C * t / steps
    energies, charges = _pulse("E_J", E_J, steps), _pulse("n_g", n_g, steps)
    drift = functools.cache(_drift)
    if order == 1:
        drifts = [*(drift(s, -2 * charge) for charge in charges), []]
    else:
        # The half drifts on the two sides of a step's end make one.
        inner = (drift(s, -2 * a if a == b else -a - b) for a, b in itertools.pairwise(charges))
        drifts = [drift(s / 2, -2 * charges[0]), *inner, drift(s / 2, -2 * charges[-1])]
    gates = list(drifts[0])
    for energy, after in zip(energies, drifts[1:], strict=True):
        gates += [Cosine(-energy * t / steps), *after]
    first, *rest = (-4 * E_C * t * (count / steps) * n * n for n, count in Counter(charges).items())
    return on_one_rotor(gates, 0, cutoff, sum(rest, first))


def _pulse(name: str, values: Real | Sequence[Real], steps: int) -> list[Real]:
    if not isinstance(values, Iterable) or getattr(values, "ndim", None) == 0:
        return [real_or_symbol(name, values)] * steps
    pulse = [real_or_symbol(f"each entry of {name}", v) for v in checks.sequence(name, values)]
    if len(pulse) != steps:
        raise ValueError(
            f"{name} has {len(pulse)} values for steps={steps}; give one for each step"
        )
    return pulse
