# Written by tools/generate_stubs.py from the core's gates. Do not edit.

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import qiskit.circuit
from numpy.typing import ArrayLike

import qiskit_rotor
import shared_core.basics.parameters
from qiskit_rotor.building.gate import RotorGate
from shared_core import Operator
from shared_core.gates.arguments import AngleFunction
from shared_core.gates.exponentials import Boundary

__all__ = [
    "CD",
    "CPHS",
    "MQR",
    "PAR",
    "PSR",
    "QUAD",
    "SUM",
    "AnglePhase",
    "CShift",
    "ConditionalPhase",
    "Controlled",
    "Cosine",
    "Displacement",
    "Evolution",
    "FreeRotation",
    "Gamma",
    "Hopping",
    "LatticeMap",
    "MomentumPhase",
    "MomentumSelect",
    "PauliRotation",
    "Plaquette",
    "Potential",
    "PowerOracle",
    "PrepareRotor",
    "QuadraticPhase",
    "QubitGate",
    "RotorSwap",
    "RotorUnitary",
    "RotorX",
    "RotorZ",
]

class CD(RotorGate):
    """The conditional displacement |0⟩⟨0| ⊗ X(m)Z(λ) + |1⟩⟨1| ⊗ X(−m)Z(−λ).

    Operands: a qubit, then a rotor.

    Clifford: when m = 0 and λ is a multiple of π/2.

    At a cutoff: the shifts wrap.

    Args:
        m: The integer shift, or an expression in `outcome`.
        lam: The angle λ.
        adjoint: Apply the adjoint instead. ``CD(-m, -lam)`` is not that.
        repeats: How many times to apply it, which ``**`` sets.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.
    """

    def __init__(
        self,
        m: int | shared_core.basics.parameters.Expression,
        lam: float | qiskit.circuit.ParameterExpression,
        adjoint: bool = False,
        repeats: int = 1,
        *,
        cutoff: int | Sequence[int] | None = None,
    ) -> None: ...
    @property
    def m(self) -> int | shared_core.basics.parameters.Expression: ...
    @property
    def lam(self) -> float | qiskit.circuit.ParameterExpression: ...
    @property
    def adjoint(self) -> bool: ...
    @property
    def repeats(self) -> int: ...

class CPHS(RotorGate):
    """The cross phase e^{iαℓℓ′}.

    Operands: two rotors.

    Clifford: always.

    At a cutoff: exact, because it is diagonal in momentum.

    Args:
        alpha: The angle α.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.
    """

    def __init__(
        self,
        alpha: float | qiskit.circuit.ParameterExpression,
        *,
        cutoff: int | Sequence[int] | None = None,
    ) -> None: ...
    @property
    def alpha(self) -> float | qiskit.circuit.ParameterExpression: ...

class MQR(RotorGate):
    """The momentum-selective qubit rotation Σ exp(−iθ_ℓ(cos φ_ℓ X + sin φ_ℓ Y)/2) ⊗ |ℓ⟩⟨ℓ|.

    Operands: a qubit, then a rotor.

    Clifford: when its blocks meet the condition of `MomentumSelect`, as θ_ℓ = πℓ does with φ = 0.
    For a callable there is no proof either way.

    At a cutoff: exact, because it keeps the momentum.

    Args:
        theta: θ_ℓ, as a number, a mapping from ℓ in which a missing key means 0, a polynomial
            in ``momentum(0)``, or a callable of ℓ.
        phi: φ_ℓ, in any of the same forms.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.
    """

    def __init__(
        self,
        theta: Operator
        | float
        | qiskit.circuit.ParameterExpression
        | Mapping[Any, float | qiskit.circuit.ParameterExpression]
        | Callable[..., float],
        phi: Operator
        | float
        | qiskit.circuit.ParameterExpression
        | Mapping[Any, float | qiskit.circuit.ParameterExpression]
        | Callable[..., float] = 0,
        *,
        cutoff: int | Sequence[int] | None = None,
    ) -> None: ...
    @property
    def theta(self) -> Any: ...
    @property
    def phi(self) -> Any: ...

class PAR(RotorGate):
    """The reflection that takes ℓ to −ℓ, and θ to −θ.

    Operands: one rotor.

    Clifford: always.

    At a cutoff: exact, because the window is symmetric.

    Args:
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.
    """

    def __init__(self, *, cutoff: int | Sequence[int] | None = None) -> None: ...

class PSR(RotorGate):
    """The Pauli-string–rotor phase exp(−iτ P ⊗ f(θ)).

    Operands: one qubit for each letter, then the rotors of ``f``, numbered from 0.

    Clifford: when τ = 0, or when f is constant and either τf is a multiple of π/4 or P is the
    identity.

    At a cutoff: a hard wall, unless ``boundary="cyclic"``.

    Args:
        pauli: The string P.
        f: A real function of angles, as for `Potential`.
        tau: The time τ.
        boundary: At a cutoff, "hard" projects the generator and "cyclic" wraps it.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.

    A Pauli string or a matrix is in Qiskit's order, whatever is said above: its last
    letter, or its least significant bit, belongs to the first operand. A Qiskit gate or circuit can
    stand for a matrix.
    """

    def __init__(
        self,
        pauli: str,
        f: AngleFunction,
        tau: float | qiskit.circuit.ParameterExpression,
        boundary: Boundary = "hard",
        *,
        cutoff: int | Sequence[int] | None = None,
    ) -> None: ...
    @property
    def pauli(self) -> str: ...
    @property
    def f(self) -> Any: ...
    @property
    def tau(self) -> float | qiskit.circuit.ParameterExpression: ...
    @property
    def boundary(self) -> Any: ...

class QUAD(RotorGate):
    """The quadratic phase e^{iαℓ(ℓ+1)/2}.

    This is not the evolution of a free rotor: for e^{−itℓ²/2}, use `FreeRotation`.

    Operands: one rotor.

    Clifford: always.

    At a cutoff: exact, because it is diagonal in momentum.

    Args:
        alpha: The angle α.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.
    """

    def __init__(
        self,
        alpha: float | qiskit.circuit.ParameterExpression,
        *,
        cutoff: int | Sequence[int] | None = None,
    ) -> None: ...
    @property
    def alpha(self) -> float | qiskit.circuit.ParameterExpression: ...

class SUM(RotorGate):
    """The map from (ℓ, ℓ′) to (ℓ, ℓ′ + kℓ).

    Operands: the control rotor, then the target rotor.

    Clifford: always.

    At a cutoff: the target wraps. The two cutoffs may differ.

    Args:
        k: The integer multiple, or an expression in `outcome`.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.
    """

    def __init__(
        self,
        k: int | shared_core.basics.parameters.Expression = 1,
        *,
        cutoff: int | Sequence[int] | None = None,
    ) -> None: ...
    @property
    def k(self) -> int | shared_core.basics.parameters.Expression: ...

class AnglePhase(RotorGate):
    """Multiplication by g(θ) = e^{is·θ − if(θ)}: ``Potential(f, 1)``, then shifts by s.

    Operands: the rotors of ``g``, numbered from 0.

    Clifford: when f is constant. Otherwise ``is_clifford`` decides only a single repeat.

    At a cutoff: f has a hard wall, unless ``boundary="cyclic"``. The shifts always wrap.

    Args:
        g: A smooth 2π-periodic callable of modulus 1 with one argument for each rotor, from which
            s and f are found at once; or the pair ``(f, s)``; or a product of `shift` operators.
        boundary: At a cutoff, "hard" projects f and "cyclic" wraps it.
        adjoint: Apply the adjoint instead.
        repeats: How many times to apply it, which ``**`` sets.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.
    """

    def __init__(
        self,
        g: Callable[..., complex] | Operator | tuple[AngleFunction, Sequence[int]],
        boundary: Boundary = "hard",
        adjoint: bool = False,
        repeats: int = 1,
        *,
        cutoff: int | Sequence[int] | None = None,
    ) -> None: ...
    @property
    def g(self) -> Any: ...
    @property
    def boundary(self) -> Any: ...
    @property
    def adjoint(self) -> bool: ...
    @property
    def repeats(self) -> int: ...

class CShift(RotorGate):
    """The controlled shift |0⟩⟨0| ⊗ I + |1⟩⟨1| ⊗ X(m).

    Operands: a qubit, then a rotor.

    Clifford: only for m = 0.

    At a cutoff: the shift wraps.

    Args:
        m: The integer shift, or an expression in `outcome`.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.
    """

    def __init__(
        self,
        m: int | shared_core.basics.parameters.Expression,
        *,
        cutoff: int | Sequence[int] | None = None,
    ) -> None: ...
    @property
    def m(self) -> int | shared_core.basics.parameters.Expression: ...

class ConditionalPhase(RotorGate):
    """exp(iφ (I − P)/2 ⊗ ℓ): the phase e^{iφℓ} where the Pauli string P is −1.

    Operands: one qubit for each letter, then a rotor.

    Clifford: when φ is a multiple of π, or P is the identity.

    At a cutoff: exact, because it keeps the momentum.

    Args:
        phi: The angle φ. At π this is `Gamma`.
        pauli: The string P.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.

    A Pauli string or a matrix is in Qiskit's order, whatever is said above: its last
    letter, or its least significant bit, belongs to the first operand. A Qiskit gate or circuit can
    stand for a matrix.
    """

    def __init__(
        self,
        phi: float | qiskit.circuit.ParameterExpression,
        pauli: str = "Z",
        *,
        cutoff: int | Sequence[int] | None = None,
    ) -> None: ...
    @property
    def phi(self) -> float | qiskit.circuit.ParameterExpression: ...
    @property
    def pauli(self) -> str: ...

class Controlled(RotorGate):
    """Another gate, applied when a qubit is |1⟩.

    Operands: the control qubit, then those of the gate.

    Clifford: when the gate is a power of i, times a Pauli string, times (−1)^ℓ on any of its
    rotors.

    At a cutoff: as for the gate.

    Args:
        gate: The gate to control.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.
    """

    def __init__(
        self,
        gate: qiskit_rotor.RotorGate | qiskit.circuit.Operation | qiskit.circuit.QuantumCircuit,
        *,
        cutoff: int | Sequence[int] | None = None,
    ) -> None: ...
    @property
    def gate(self) -> Any: ...

class Cosine(RotorGate):
    """The cosine potential e^{−it cos θ}.

    Operands: one rotor.

    Clifford: only for t = 0.

    At a cutoff: a hard wall, unless ``boundary="cyclic"``.

    Args:
        t: The time, or the strength of a kick.
        boundary: At a cutoff, "hard" projects the generator and "cyclic" wraps it.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.
    """

    def __init__(
        self,
        t: float | qiskit.circuit.ParameterExpression,
        boundary: Boundary = "hard",
        *,
        cutoff: int | Sequence[int] | None = None,
    ) -> None: ...
    @property
    def t(self) -> float | qiskit.circuit.ParameterExpression: ...
    @property
    def boundary(self) -> Any: ...

class Displacement(RotorGate):
    """The Weyl displacement X(m)Z(φ), which takes |ℓ⟩ to e^{iφℓ}|ℓ + m⟩.

    Operands: one rotor.

    Clifford: always.

    At a cutoff: the shift wraps.

    Args:
        m: The integer shift, or an expression in `outcome`.
        phi: The angle φ.
        adjoint: Apply Z(−φ)X(−m) instead. ``Displacement(-m, -phi)`` is not that.
        repeats: How many times to apply it, which ``**`` sets.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.
    """

    def __init__(
        self,
        m: int | shared_core.basics.parameters.Expression,
        phi: float | qiskit.circuit.ParameterExpression,
        adjoint: bool = False,
        repeats: int = 1,
        *,
        cutoff: int | Sequence[int] | None = None,
    ) -> None: ...
    @property
    def m(self) -> int | shared_core.basics.parameters.Expression: ...
    @property
    def phi(self) -> float | qiskit.circuit.ParameterExpression: ...
    @property
    def adjoint(self) -> bool: ...
    @property
    def repeats(self) -> int: ...

class Evolution(RotorGate):
    """e^{−itH}, for any Hermitian operator H.

    Operands: qubits 0 to the highest that H names, then its rotors in the same way.

    Clifford: when t = 0, and for special H and t, such as a quadratic polynomial in momenta. No
    simple rule covers every H, so ask ``is_clifford()``.

    At a cutoff: a hard wall, unless ``boundary="cyclic"``. Products in H are taken before it is
    projected.

    Args:
        hamiltonian: The operator H, which may have parameters.
        t: The time.
        boundary: At a cutoff, "hard" projects H, and "cyclic" takes the Hermitian part of H with
            its shifts wrapped.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.
    """

    def __init__(
        self,
        hamiltonian: Operator,
        t: float | qiskit.circuit.ParameterExpression,
        boundary: Boundary = "hard",
        *,
        cutoff: int | Sequence[int] | None = None,
    ) -> None: ...
    @property
    def hamiltonian(self) -> Any: ...
    @property
    def t(self) -> float | qiskit.circuit.ParameterExpression: ...
    @property
    def boundary(self) -> Any: ...

class FreeRotation(RotorGate):
    """The evolution of a free rotor, e^{−it(ℓ−offset)²/2}.

    Operands: one rotor.

    Clifford: always.

    At a cutoff: exact, because it is diagonal in momentum.

    Args:
        t: The time.
        offset: Any real number, such as the offset charge of a Cooper-pair box.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.
    """

    def __init__(
        self,
        t: float | qiskit.circuit.ParameterExpression,
        offset: float | qiskit.circuit.ParameterExpression = 0,
        *,
        cutoff: int | Sequence[int] | None = None,
    ) -> None: ...
    @property
    def t(self) -> float | qiskit.circuit.ParameterExpression: ...
    @property
    def offset(self) -> float | qiskit.circuit.ParameterExpression: ...

class Gamma(RotorGate):
    """P^{ℓ mod 2}: the Pauli string P acts when the momentum is odd.

    Operands: one qubit for each letter, then a rotor.

    Clifford: always.

    At a cutoff: exact, because it keeps the momentum.

    Args:
        pauli: The string P.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.

    A Pauli string or a matrix is in Qiskit's order, whatever is said above: its last
    letter, or its least significant bit, belongs to the first operand. A Qiskit gate or circuit can
    stand for a matrix.
    """

    def __init__(self, pauli: str = "Z", *, cutoff: int | Sequence[int] | None = None) -> None: ...
    @property
    def pauli(self) -> str: ...

class Hopping(RotorGate):
    """Gauge-covariant hopping, exp(−it/2 (e^{iδ} σ⁺_a S U σ⁻_b + h.c.)).

    Here σ⁺ = |0⟩⟨1| fills a site, U = e^{iθ} raises the link's flux, and S = Π(−Z) is the
    Jordan–Wigner string.

    Operands: the link's tail a, the qubits of the string, its head b, then the link's rotor.

    Clifford: when t is a multiple of 2π, where no fermion has moved.

    At a cutoff: a hard wall, unless ``boundary="cyclic"``.

    Args:
        t: The time, multiplied by the hopping amplitude κ.
        delta: The hopping phase δ.
        string: How many qubits the string has.
        boundary: At a cutoff, "hard" keeps Gauss's law and "cyclic" wraps the flux.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.
    """

    def __init__(
        self,
        t: float | qiskit.circuit.ParameterExpression,
        delta: float | qiskit.circuit.ParameterExpression = 0,
        string: int = 0,
        boundary: Boundary = "hard",
        *,
        cutoff: int | Sequence[int] | None = None,
    ) -> None: ...
    @property
    def t(self) -> float | qiskit.circuit.ParameterExpression: ...
    @property
    def delta(self) -> float | qiskit.circuit.ParameterExpression: ...
    @property
    def string(self) -> int: ...
    @property
    def boundary(self) -> Any: ...

class LatticeMap(RotorGate):
    """The automorphism U_A of the momentum lattice, which takes ℓ to Aℓ.

    Operands: one rotor for each row of A.

    Clifford: always.

    At a cutoff: each momentum wraps. The cutoffs must be equal.

    Args:
        A: A matrix in GL(r, Z): integer entries, and determinant ±1.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.
    """

    def __init__(self, A: ArrayLike, *, cutoff: int | Sequence[int] | None = None) -> None: ...
    @property
    def A(self) -> Any: ...

class MomentumPhase(RotorGate):
    """The phase e^{if(ℓ)}, for any real function of momenta.

    Operands: the rotors of ``f``, numbered from 0.

    Clifford: when f equals a quadratic polynomial modulo 2π at every ℓ, as πℓ³/3 does. For a
    callable there is no proof either way.

    At a cutoff: exact, because it is diagonal in momentum.

    Args:
        f: A polynomial in `momentum` operators; a mapping from ℓ (a tuple, for several rotors)
            in which a missing key means 0; or a callable with one argument for each rotor.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.
    """

    def __init__(
        self,
        f: Operator
        | float
        | qiskit.circuit.ParameterExpression
        | Mapping[Any, float | qiskit.circuit.ParameterExpression]
        | Callable[..., float],
        *,
        cutoff: int | Sequence[int] | None = None,
    ) -> None: ...
    @property
    def f(self) -> Any: ...

class MomentumSelect(RotorGate):
    """Σ V_ℓ ⊗ |ℓ⟩⟨ℓ|, for a table of qubit unitaries V_ℓ.

    Operands: the qubits of the blocks, then a rotor.

    Clifford: when V_ℓ = e^{i(λℓ + αℓ(ℓ+1)/2)} P^ℓ V_0 at every ℓ, for a Pauli string P and a
    Clifford V_0.

    At a cutoff: exact, because it keeps the momentum.

    Args:
        blocks: A mapping from ℓ to V_ℓ. A missing key means the identity.
        period: If given, both the keys and the momentum are read modulo this.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.

    A Pauli string or a matrix is in Qiskit's order, whatever is said above: its last
    letter, or its least significant bit, belongs to the first operand. A Qiskit gate or circuit can
    stand for a matrix.
    """

    def __init__(
        self,
        blocks: Mapping[int, ArrayLike],
        period: int | None = None,
        *,
        cutoff: int | Sequence[int] | None = None,
    ) -> None: ...
    @property
    def blocks(self) -> Any: ...
    @property
    def period(self) -> int | None: ...

class PauliRotation(RotorGate):
    """exp(−iθP/2) for a Pauli string P.

    Operands: one qubit for each letter.

    Clifford: when θ is a multiple of π/2, or P is the identity.

    At a cutoff: it has no rotor.

    Args:
        pauli: The string P.
        theta: The angle θ.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.

    A Pauli string or a matrix is in Qiskit's order, whatever is said above: its last
    letter, or its least significant bit, belongs to the first operand. A Qiskit gate or circuit can
    stand for a matrix.
    """

    def __init__(
        self,
        pauli: str,
        theta: float | qiskit.circuit.ParameterExpression,
        *,
        cutoff: int | Sequence[int] | None = None,
    ) -> None: ...
    @property
    def pauli(self) -> str: ...
    @property
    def theta(self) -> float | qiskit.circuit.ParameterExpression: ...

class Plaquette(RotorGate):
    """The magnetic term exp(−it cos Σ_j signs_j θ_j).

    Operands: one rotor for each sign.

    Clifford: when t = 0, or every sign is 0.

    At a cutoff: a hard wall, unless ``boundary="cyclic"``.

    Args:
        t: The time.
        signs: The orientation of each link around the plaquette. Any integers are allowed.
        boundary: At a cutoff, "hard" keeps Gauss's law and "cyclic" wraps the fluxes.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.
    """

    def __init__(
        self,
        t: float | qiskit.circuit.ParameterExpression,
        signs: Sequence[int] = (1, 1, -1, -1),
        boundary: Boundary = "hard",
        *,
        cutoff: int | Sequence[int] | None = None,
    ) -> None: ...
    @property
    def t(self) -> float | qiskit.circuit.ParameterExpression: ...
    @property
    def signs(self) -> Any: ...
    @property
    def boundary(self) -> Any: ...

class Potential(RotorGate):
    """e^{−itf(θ)}, for a real function of angles.

    Operands: the rotors of ``f``, numbered from 0.

    Clifford: when t = 0, or f is constant.

    At a cutoff: a hard wall, unless ``boundary="cyclic"``.

    Args:
        f: An operator made of `cos` and `sin`, which may have parameters; or a smooth 2π-periodic
            callable with one argument for each rotor, which becomes a Fourier series at once.
        t: The time.
        boundary: At a cutoff, "hard" projects the generator and "cyclic" wraps it.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.
    """

    def __init__(
        self,
        f: AngleFunction,
        t: float | qiskit.circuit.ParameterExpression,
        boundary: Boundary = "hard",
        *,
        cutoff: int | Sequence[int] | None = None,
    ) -> None: ...
    @property
    def f(self) -> Any: ...
    @property
    def t(self) -> float | qiskit.circuit.ParameterExpression: ...
    @property
    def boundary(self) -> Any: ...

class PowerOracle(RotorGate):
    """Σ U^{−ℓ} ⊗ |ℓ⟩⟨ℓ|, which moves the rotor's angle up by the eigenphase of U.

    Operands: the qubits of U, its rotors if it has any, and last the phase rotor.

    Clifford: for U on qubits, when U is a phase times a Pauli string. There is no proof either way
    for gates on rotors, or on more than 12 qubits.

    At a cutoff: exact for the phase rotor, whose momentum it keeps. On its own rotors, U is cut off
    as its gates are.

    Args:
        unitary: U, with no unbound parameter. It is a matrix of size 2^n; or a permutation, as the
            list of the images of the basis states 0 … 2^n − 1; or a gate such as `Evolution`; or a
            circuit, whose global phase counts and whose cutoffs do not. Only a matrix has its
            powers tabulated. A gate or circuit on qubits alone is read back as its matrix.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.

    A Pauli string or a matrix is in Qiskit's order, whatever is said above: its last
    letter, or its least significant bit, belongs to the first operand. A Qiskit gate or circuit can
    stand for a matrix.
    """

    def __init__(
        self,
        unitary: Any | qiskit.circuit.Operation | qiskit.circuit.QuantumCircuit,
        *,
        cutoff: int | Sequence[int] | None = None,
    ) -> None: ...
    @property
    def unitary(self) -> Any: ...

class PrepareRotor(RotorGate):
    """A unitary that takes |0⟩ to Σ a_ℓ|ℓ⟩.

    It is the reflection that exchanges |0⟩ with e^{−iγ} Σ a_ℓ|ℓ⟩, times e^{iγ}, where γ is the
    phase of a_0. It does not reset the rotor first.

    Operands: one rotor.

    Clifford: only when the state is |0⟩ times a phase. The Clifford engine also runs it on a rotor
    at ℓ = 0.

    At a cutoff: exact. The cutoff must hold every momentum of the state.

    Args:
        amplitudes: A normalized mapping from ℓ to a_ℓ.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.
    """

    def __init__(
        self, amplitudes: Mapping[int, complex], *, cutoff: int | Sequence[int] | None = None
    ) -> None: ...
    @property
    def amplitudes(self) -> Any: ...

class QuadraticPhase(RotorGate):
    """Q_R = e^{if(ℓ)}, with f(ℓ) = Σ_j R_jj ℓ_j(ℓ_j+1)/2 + Σ_{i<j} R_ij ℓ_i ℓ_j.

    Operands: one rotor for each row of R.

    Clifford: always.

    At a cutoff: exact, because it is diagonal in momentum.

    Args:
        R: A matrix of angles, symmetric modulo 2π.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.
    """

    def __init__(
        self,
        R: ArrayLike | Sequence[Sequence[float | qiskit.circuit.ParameterExpression]],
        *,
        cutoff: int | Sequence[int] | None = None,
    ) -> None: ...
    @property
    def R(self) -> Any: ...

class QubitGate(RotorGate):
    """A named qubit gate, or any unitary on qubits.

    Operands: n qubits. The first is the most significant, and is the control of "CX".

    Clifford: when it takes Pauli strings to Pauli strings, as every named gate but T and T† does.

    At a cutoff: it has no rotor.

    Args:
        unitary: "H", "S", "T", "X", "Y", "Z", "CX", "CZ", "SWAP", "I", "SDG" (S†) or "TDG" (T†),
            or a unitary matrix of size 2^n.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.

    A Pauli string or a matrix is in Qiskit's order, whatever is said above: its last
    letter, or its least significant bit, belongs to the first operand. A Qiskit gate or circuit can
    stand for a matrix.
    """

    def __init__(
        self,
        unitary: str | ArrayLike | qiskit.circuit.Operation | qiskit.circuit.QuantumCircuit,
        *,
        cutoff: int | Sequence[int] | None = None,
    ) -> None: ...
    @property
    def unitary(self) -> Any: ...

class RotorSwap(RotorGate):
    """The exchange of two rotors.

    Operands: two rotors.

    Clifford: always.

    At a cutoff: exact. The two cutoffs must be equal.

    Args:
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.
    """

    def __init__(self, *, cutoff: int | Sequence[int] | None = None) -> None: ...

class RotorUnitary(RotorGate):
    """A unitary on some momenta of a rotor, and the identity on all others.

    Operands: one rotor.

    Clifford: only when the matrix is the identity.

    At a cutoff: exact. The cutoff must hold the listed momenta.

    Args:
        matrix: The unitary. Read it back as ``gate.arguments["matrix"]``.
        momenta: The momentum of each of its rows and columns.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.
    """

    def __init__(
        self,
        matrix: ArrayLike,
        momenta: Sequence[int],
        *,
        cutoff: int | Sequence[int] | None = None,
    ) -> None: ...
    @property
    def matrix(self) -> Any: ...
    @property
    def momenta(self) -> Any: ...

class RotorX(RotorGate):
    """The momentum shift X(m) = e^{imθ}, which takes ℓ to ℓ + m.

    Operands: one rotor.

    Clifford: always.

    At a cutoff: the shift wraps.

    Args:
        m: The integer shift, or an expression in `outcome`.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.
    """

    def __init__(
        self,
        m: int | shared_core.basics.parameters.Expression,
        *,
        cutoff: int | Sequence[int] | None = None,
    ) -> None: ...
    @property
    def m(self) -> int | shared_core.basics.parameters.Expression: ...

class RotorZ(RotorGate):
    """The phase Z(φ) = e^{iφℓ}, which takes the angle θ to θ − φ.

    Operands: one rotor.

    Clifford: always.

    At a cutoff: exact, because it is diagonal in momentum.

    Args:
        phi: The angle φ.
        cutoff: The cutoff of every rotor operand, or one for each. Without it, the gate takes
            them from its operands.

    In Qiskit, pass each rotor to ``QuantumCircuit.append`` as a whole `RotorRegister`.
    """

    def __init__(
        self,
        phi: float | qiskit.circuit.ParameterExpression,
        *,
        cutoff: int | Sequence[int] | None = None,
    ) -> None: ...
    @property
    def phi(self) -> float | qiskit.circuit.ParameterExpression: ...
