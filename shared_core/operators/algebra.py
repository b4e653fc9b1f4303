"""Polynomials in Pauli matrices, momenta and momentum shifts, multiplied exactly."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from shared_core.basics import checks
from shared_core.basics.frozen import FrozenMap
from shared_core.basics.parameters import Expression, Parameter, named_values, require_bound
from shared_core.basics.sdk_symbols import from_sdk
from shared_core.basics.symbolic import Product
from shared_core.operators import coefficients, text
from shared_core.operators.coefficients import Coefficient, Exact, plus, scaled, shown, times

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Relative to the largest coefficient.
HERMITIAN_TOLERANCE = 1e-12
# A sum with more terms than this is put off until it is read.
_EAGER_TERMS = 32


class Factor(NamedTuple):
    """X(shift)·ℓ^power on one rotor: the power acts first."""

    rotor: int
    shift: int
    power: int


class Monomial(NamedTuple):
    """Pauli letters as (qubit, letter) pairs, and rotor factors, each sorted by wire."""

    paulis: tuple[tuple[int, str], ...] = ()
    factors: tuple[Factor, ...] = ()

    @property
    def is_diagonal(self) -> bool:
        return all(p == "Z" for _, p in self.paulis) and not any(f.shift for f in self.factors)

    @property
    def is_kinetic(self) -> bool:
        """Whether it holds momenta alone, or nothing."""
        return not self.paulis and self.is_diagonal

    @property
    def degree(self) -> int:
        """The total power of the momenta."""
        return sum([factor.power for factor in self.factors])


IDENTITY = Monomial()
Term: TypeAlias = tuple[Monomial, Coefficient]
Scalar: TypeAlias = complex | Expression


def _pauli_product(left: Monomial, right: Monomial) -> tuple[tuple[tuple[int, str], ...], complex]:
    letters, phase = dict(left.paulis), 1 + 0j
    for qubit, second in right.paulis:
        first = letters.pop(qubit, None)
        if first is None:
            letters[qubit] = second
        elif first != second:
            letters[qubit] = "XYZ".replace(first, "").replace(second, "")
            phase *= 1j if first + second in "XYZX" else -1j
    return tuple(sorted(letters.items())), phase


def _factor_product(left: Factor, right: Factor) -> list[tuple[Factor, int]]:
    # ℓ^a X(n) = X(n) (ℓ + n)^a
    return [
        (
            Factor(left.rotor, left.shift + right.shift, kept + right.power),
            math.comb(left.power, kept) * right.shift ** (left.power - kept),
        )
        for kept in range(0 if right.shift else left.power, left.power + 1)
    ]


def _product(left: Monomial, right: Monomial, value: Coefficient) -> Iterator[Term]:
    """The terms of value·left·right."""
    if IDENTITY in (left, right):
        yield right if left == IDENTITY else left, value
        return
    paulis, phase = _pauli_product(left, right)
    if phase != 1:
        value = times(value, phase) if isinstance(value, Exact) else value * phase
    options = {factor.rotor: [(factor, 1)] for factor in left.factors}
    for factor in right.factors:
        known = options.get(factor.rotor)
        options[factor.rotor] = _factor_product(known[0][0], factor) if known else [(factor, 1)]
    for picks in itertools.product(*(options[rotor] for rotor in sorted(options))):
        factors = tuple([factor for factor, _ in picks if factor.shift or factor.power])
        count = math.prod([weight for _, weight in picks])
        yield Monomial(paulis, factors), value if count == 1 else scaled(value, count)


def _accumulate(
    total: dict[Monomial, Any], terms: Iterable[tuple[Any, Any]], exact: bool
) -> dict[Monomial, Coefficient]:
    """The table, with the terms added in place and those that cancel removed."""
    cancelled = []
    for monomial, value in terms:
        if (known := total.get(monomial)) is not None:
            value = plus(known, value) if exact else known + value
        elif type(value) is complex:
            value += 0j  # Turns -0.0 into 0.0.
        total[monomial] = value
        if not value:
            cancelled.append(monomial)
    for monomial in cancelled:
        if total.get(monomial) == 0:
            del total[monomial]
    return total


class Operator:
    """An operator on numbered qubits and infinite rotors.

    Build one from `momentum`, `shift`, `cos`, `sin` and `pauli`, with ``+ - * / **`` and ``sum``.
    Products are exact; a cutoff projects only the final result. Arithmetic that involves a
    momentum never rounds a coefficient, so (ℓ − 10⁹)² is 1 at ℓ = 10⁹ + 1. Operators are immutable.
    They are equal when their coefficients are, or when their `terms` are and rounding hid next to
    nothing.

    A coefficient may be a real expression in `Parameter` objects, or in an SDK's symbols. Gates and
    `trotter` take such an operator; whatever needs numbers asks you to `bind` it first.

    >>> from shared_core import momentum, shift
    >>> momentum(0) * shift(0, 1) - shift(0, 1) * momentum(0) == shift(0, 1)
    True
    """

    # ``_exact`` says whether arithmetic keeps every digit. Without ℓ nothing magnifies a rounding.
    # ``_held`` is the table of terms, or a pair of operators that are still to be added.
    # ``_size`` bounds the sum of the coefficients' sizes.
    __slots__ = (
        "_exact",
        "_hash",
        "_held",
        "_is_hermitian",
        "_num_qubits",
        "_num_rotors",
        "_shown",
        "_size",
    )
    # Makes a NumPy number on the left defer to the reflected methods.
    __array_ufunc__ = None

    def __init__(self, terms: Iterable[Term] = (), qubits: int = 0, rotors: int = 0) -> None:
        listed, exact = [], False
        for monomial, value in terms:
            if type(value) is not complex and not isinstance(value, Exact):
                value = coefficients.coefficient(value)
            exact = exact or type(value) is Exact or monomial.degree > 0
            listed.append((monomial, value))
        self._hold(_accumulate({}, listed, exact), qubits, rotors, exact)

    def _hold(self, held: Any, qubits: int, rotors: int, exact: bool) -> Operator:
        self._held: dict[Monomial, Coefficient] | tuple[Operator, Operator] = held
        is_table = type(held) is dict
        self._size: float = (
            sum(map(abs, held.values())) if is_table else held[0]._size + held[1]._size
        )
        if not math.isfinite(self._size):
            raise ValueError(coefficients.OVERFLOW)
        self._num_qubits, self._num_rotors, self._exact = qubits, rotors, exact
        self._hash: int | None = None
        self._is_hermitian: bool | None = None
        self._shown: Mapping[Monomial, complex] | None = None
        return self

    @property
    def _terms(self) -> dict[Monomial, Coefficient]:
        link, addends = self, []
        while isinstance(held := link._held, tuple):
            addends.append((held[1]._terms.items(), link._exact))
            link = held[0]
        if addends:
            held = dict(held)
            for terms, exact in reversed(addends):
                _accumulate(held, terms, exact)
            self._held = held
        return held

    @property
    def terms(self) -> Mapping[Monomial, complex]:
        """The coefficient of each monomial, rounded to a complex number."""
        if self._shown is None:
            terms: Any = self._terms
            self._shown = FrozenMap(
                {m: shown(c) for m, c in terms.items()} if self._exact else terms
            )
        return self._shown

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The unbound parameters in the coefficients, in the order of `Circuit.parameters`."""
        return ()

    def bind(self, values: Mapping[Any, Any] | Iterable[Any]) -> Operator:
        """The operator with parameters replaced. Values for other parameters are ignored.

        Args:
            values: A mapping from parameters or their names, or a value for each of `parameters`.

        Example:
            >>> from shared_core import Parameter, momentum
            >>> (Parameter("E") * momentum(0) ** 2).bind({"E": 4})
            4.0*momentum(0)**2
        """
        named_values(values, [])
        return self

    @property
    def _parts(self) -> Mapping[Product, Operator]:
        return {(): self}

    def _each_part(self, function: Callable[[Operator], Operator]) -> Operator:
        """The image under a linear map of numeric operators."""
        return function(self)

    def _is_zero(self) -> bool:
        """Whether it has no term. A sum that is put off is worked out only if it could be."""
        if isinstance(held := self._held, tuple) and held[0]._size > 2 * held[1]._size:
            return False
        return not self._terms

    @property
    def num_qubits(self) -> int:
        """One more than the highest qubit it was built from, even if those terms cancelled."""
        return self._num_qubits

    @property
    def num_rotors(self) -> int:
        """One more than the highest rotor it was built from, even if those terms cancelled."""
        return self._num_rotors

    def _joined(self, held: Any, other: Operator) -> Operator:
        return object.__new__(Operator)._hold(
            held,
            max(self._num_qubits, other._num_qubits),
            max(self._num_rotors, other._num_rotors),
            self._exact or other._exact,
        )

    def _with(self, terms: Iterable[Term], other: Operator) -> Operator:
        return self._joined(_accumulate({}, terms, self._exact or other._exact), other)

    def adjoint(self) -> Operator:
        """The Hermitian conjugate."""
        terms: list[Term] = []
        for (paulis, factors), coefficient in self._terms.items():
            powers = Monomial(paulis, tuple([Factor(j, 0, k) for j, _, k in factors if k]))
            shifts = Monomial((), tuple([Factor(j, -m, 0) for j, m, _ in factors if m]))
            terms += _product(powers, shifts, coefficient.conjugate())
        return self._with(terms, self)

    def is_hermitian(self) -> bool:
        """Whether it equals its adjoint, to 1e-12 of its largest coefficient.

        The large numbers in an expanded (ℓ − 10⁹)² excuse no defect.
        """
        if self._is_hermitian is None:
            self._is_hermitian = self._equals_adjoint()
        return self._is_hermitian

    def _equals_adjoint(self) -> bool:
        if (adjoint := self.adjoint())._terms == self._terms:
            return True
        defect, degrees = self - adjoint, _top_degrees(self)
        leading = max(abs(c) for m, c in self._terms.items() if m.degree == degrees[_move(m)])
        limit = HERMITIAN_TOLERANCE * min(max(map(abs, self._terms.values())), 1e3 * leading)
        # A complex factor that is real but for rounding leaves a defect that is small only near
        # the centre of the polynomial.
        return any(
            all(abs(c) <= limit for c in translated(defect, centre)._terms.values())
            for centre in ((), _centre(self))
        )

    def to_sparse(self, cutoffs: Sequence[int] = (), qubits: int | None = None) -> csr_array:
        """The matrix ΠOΠ as a SciPy sparse array, with rows as in a flattened `State.to_array`.

        Args:
            cutoffs: The cutoff of each rotor.
            qubits: How many qubits there are. By default, those that the operator names.

        Example:
            >>> from shared_core import momentum
            >>> momentum(0).to_sparse([1]).diagonal().real.tolist()
            [0.0, 1.0, -1.0]
        """
        # Matrices are written in terms of operators, so they load after this module.
        from shared_core.operators.matrices import public_matrix

        return public_matrix(self, self._num_qubits if qubits is None else qubits, cutoffs)

    def __add__(self, other: Operator | Scalar) -> Operator:
        if (right := coerced(other)) is None:
            return NotImplemented
        if right.parameters:
            return right + self
        # Copying the longer table for every addend would make a long sum quadratic.
        if math.isfinite(self._size + right._size):
            for long, short in ((self, right), (right, self)):
                is_long = isinstance(held := long._held, tuple) or len(held) > _EAGER_TERMS
                if is_long and (long is self or len(short._terms) <= _EAGER_TERMS):
                    return self._joined((long, short), right)
        total = _accumulate(dict(self._terms), right._terms.items(), self._exact or right._exact)
        return self._joined(total, right)

    __radd__ = __add__

    def __neg__(self) -> Operator:
        return self * -1

    def __pos__(self) -> Operator:
        return self

    def __sub__(self, other: Operator | Scalar) -> Operator:
        return NotImplemented if (right := coerced(other)) is None else self + -right

    def __rsub__(self, other: Scalar) -> Operator:
        return -self + other

    def __mul__(self, other: Operator | Scalar) -> Operator:
        if (right := coerced(other)) is None:
            return NotImplemented
        if right.parameters:
            return right.__rmul__(self)
        multiply: Any = times if self._exact or right._exact else complex.__mul__
        others = right._terms.items()
        terms = (
            term
            for first, a in self._terms.items()
            for second, b in others
            for term in _product(first, second, multiply(a, b))
        )
        return self._with(terms, right)

    # Only a number can be on the left here, and numbers commute with everything.
    __rmul__ = __mul__

    def __matmul__(self, other: Operator) -> Operator:
        if hasattr(other, "__array__"):
            raise TypeError(
                "an operator acts on a State with @, not on an array; use State.from_array, or "
                "the operator's to_sparse or linear_operator"
            )
        # This lets a @ b @ state be written without brackets.
        return self * other if isinstance(other, Operator) else NotImplemented

    def __truediv__(self, other: Scalar) -> Operator:
        if isinstance(other, Operator) or (right := coerced(other)) is None:
            return NotImplemented
        if right == 0:
            raise ZeroDivisionError("an operator cannot be divided by 0")
        if right.parameters:
            return self * (1 / from_sdk(other))
        return self._each_part(lambda part: part._over(right))

    def _over(self, right: Operator) -> Operator:
        divide: Any = coefficients.over if self._exact or right._exact else complex.__truediv__
        divisor = right._terms[IDENTITY]
        return self._with(((m, divide(c, divisor)) for m, c in self._terms.items()), right)

    def __pow__(self, exponent: int) -> Operator:
        exponent = checks.integer("the exponent of an operator", exponent, 0)
        result = self * 0 + 1
        for bit in f"{exponent:b}":
            result = result * result * self if bit == "1" else result * result
        return result

    def __eq__(self, other: object) -> bool:
        if isinstance(other, numbers.Number):
            if not (isinstance(other, numbers.Complex) and abs(other) < 1e308):  # type: ignore[operator]
                return self.terms == ({IDENTITY: other} if other else {})
            other = coerced(other)
        if not isinstance(other, Operator):
            return NotImplemented
        first, second = self._terms, other._terms
        if (equal := first == second) or not (self._exact or other._exact):
            return equal
        _, unit = max((m.degree, abs(c)) for m, c in (*first.items(), *second.items()))
        return all(
            coefficients.same(first.get(m, 0j), second.get(m, 0j), max(unit, 1))
            for m in first.keys() | second.keys()
        )

    def __hash__(self) -> int:
        if self._hash is None:
            terms = {m: c for m, c in self._terms.items() if not coefficients.is_residue(c)}
            if terms.keys() <= {IDENTITY}:
                self._hash = hash(shown(terms.get(IDENTITY, 0j)))
            else:
                self._hash = hash(
                    frozenset((m, coefficients.leading_digits(c)) for m, c in terms.items())
                )
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        # The cached hash of a string is valid in one process only.
        return Operator, (tuple(self._terms.items()), self._num_qubits, self._num_rotors)

    def __repr__(self) -> str:
        return text.code(self._terms, self._num_rotors, text.SHOWN_TERMS)

    def __str__(self) -> str:
        return text.code(self.terms, self._num_rotors, text.SHOWN_TERMS)

    def _repr_latex_(self) -> str:
        return text.latex(self.terms)

    def _spelled(self) -> str:
        return text.code(self._terms, self._num_rotors)


def exact_terms(operator: Operator) -> Collection[Term]:
    """The terms with every digit. Build other operators from these, never from ``terms``."""
    return operator._terms.items()


def _move(monomial: Monomial) -> tuple[Any, ...]:
    """A monomial's Pauli letters and shifts, which no change of the origin of ℓ alters."""
    return monomial.paulis, *((j, shift) for j, shift, _ in monomial.factors if shift)


def _top_degrees(operator: Operator) -> dict[tuple[Any, ...], int]:
    return {_move(m): m.degree for m in sorted(operator.terms, key=lambda m: m.degree)}


def _centre(operator: Operator) -> list[int]:
    """For each rotor, the mean root of the polynomial that has its highest power."""
    terms, centre = dict(exact_terms(operator)), [0] * operator.num_rotors
    powers = sorted((f.power, f.rotor, m) for m in terms for f in m.factors if f.power)
    for power, rotor, top in powers:
        lowered = (f._replace(power=f.power - (f.rotor == rotor)) for f in top.factors)
        below = terms.get(Monomial(top.paulis, tuple(f for f in lowered if f.shift or f.power)), 0j)
        centre[rotor] = -round(coefficients.real_part(coefficients.over(below, terms[top])) / power)
    return centre


def numeric_parts(operator: Operator) -> Mapping[Product, Operator]:
    """The numeric operator that each product of expressions multiplies. The empty one is 1."""
    return operator._parts


def monomials(operator: Operator) -> list[Monomial]:
    """The monomials of an operator, with or without parameters."""
    return [monomial for part in operator._parts.values() for monomial in part._terms]


def energy_scale(operator: Operator) -> float:
    """The largest coefficient, but for those that moving the origin of ℓ can make as large as it
    likes: the lower terms of a polynomial in momenta alone."""
    terms = exact_terms(operator)
    top = max((m.degree for m, _ in terms if m.is_kinetic), default=0)
    return max((abs(c) for m, c in terms if not m.is_kinetic or m.degree == top), default=0.0)


def exact_sum(terms: Iterable[Term]) -> Operator:
    """The sum of some terms with every digit kept, even if no momentum is left in them."""
    return Operator(_accumulate({}, terms, True).items())


def spelled(operator: Operator) -> str:
    """The terms as Python code that rounds nothing."""
    return operator._spelled()


def coerced(value: Any) -> Operator | None:
    """An operator, or a number or an expression as a multiple of the identity; otherwise None."""
    if isinstance(value, Operator):
        return value
    if isinstance(value, numbers.Number) or isinstance(value := from_sdk(value), numbers.Number):
        number = coefficients.coefficient(value)
        terms = {IDENTITY: number} if number else {}
        return object.__new__(Operator)._hold(terms, 0, 0, isinstance(number, Exact))
    if isinstance(value, Expression):
        # Operators with parameters are made of numeric ones, so they load after this module.
        from shared_core.operators.symbolic import times_identity

        return times_identity(value)
    return None


def as_operator(name: str, value: Any, symbolic: bool = False) -> Operator:
    """An operator, or a number as a multiple of the identity. It has parameters only if allowed."""
    if (result := coerced(value)) is None:
        checks.refuse_qobj(name, value)
        remedy = "build one from shared_core's momentum, shift, cos, sin and pauli"
        if hasattr(type(value), "hamiltonian"):
            remedy = "pass its .hamiltonian, or take its .to_sparse() for the physical sector"
        elif isinstance(value, (list, tuple)) and value and isinstance(value[0], Operator):
            remedy = "pass them one at a time, or their sum"
        raise TypeError(f"{name} must be an operator, got {checks.brief(value)}; {remedy}")
    if not symbolic:
        require_bound(result.parameters, name)
    return result


def as_hermitian(name: str, value: Any, symbolic: bool = False) -> Operator:
    """A Hermitian operator. It has parameters only if allowed."""
    result = as_operator(name, value, symbolic)
    if not result.is_hermitian():
        raise ValueError(
            f"{name} is not Hermitian: {checks.brief(result)}; add its adjoint, as in "
            "(h + h.adjoint()) / 2"
        )
    return result


def support(operator: Operator) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The qubits and the rotors that some term acts on."""
    used = monomials(operator)
    qubits = {qubit for monomial in used for qubit, _ in monomial.paulis}
    rotors = {factor.rotor for monomial in used for factor in monomial.factors}
    return tuple(sorted(qubits)), tuple(sorted(rotors))


def map_monomials(
    operator: Operator, change: Callable[[Monomial], Monomial], qubits: int = 0, rotors: int = 0
) -> Operator:
    """The operator with each monomial changed, on these counts of wires."""
    return operator._each_part(
        lambda part: Operator(((change(m), c) for m, c in exact_terms(part)), qubits, rotors)
    )


def renumbered(
    operator: Operator, qubits: Mapping[int, int], rotors: Mapping[int, int]
) -> Operator:
    """The operator moved to other wires. The mappings must cover its support."""

    def moved(monomial: Monomial) -> Monomial:
        return Monomial(
            tuple(sorted((qubits[qubit], letter) for qubit, letter in monomial.paulis)),
            tuple(sorted(Factor(rotors[j], m, k) for j, m, k in monomial.factors)),
        )

    counts = (max(wires.values(), default=-1) + 1 for wires in (qubits, rotors))
    return map_monomials(operator, moved, *counts)


def placed_operator(operator: Operator, qubits: Sequence[int], rotors: Sequence[int]) -> Operator:
    """The operator with its qubit j moved to ``qubits[j]``, and its rotor j to ``rotors[j]``."""
    return renumbered(operator, dict(enumerate(qubits)), dict(enumerate(rotors)))


def on_rotors(operator: Operator, rotors: int) -> Operator:
    """An operator with no Pauli matrix, counted as acting on this many rotors and no qubit."""
    return map_monomials(operator, lambda monomial: monomial, 0, rotors)


def compacted(operator: Operator) -> tuple[Operator, tuple[int, ...], tuple[int, ...]]:
    """The operator with its support renumbered from 0, and the wires of that support."""
    qubits, rotors = support(operator)
    places = ({wire: place for place, wire in enumerate(wires)} for wires in (qubits, rotors))
    return renumbered(operator, *places), qubits, rotors


def translated(operator: Operator, centre: Sequence[int]) -> Operator:
    """The operator with each ℓ_j replaced by ℓ_j + centre[j]."""
    if not any(centre):
        return operator

    def expanded(monomial: Monomial, value: Coefficient) -> Iterator[Term]:
        # ℓ^k X(n) = X(n) (ℓ + n)^k, and the shift is undone on the left.
        paulis, factors = monomial
        back = tuple(Factor(j, m - centre[j], k) for j, m, k in factors)
        forth = tuple(Factor(j, centre[j], 0) for j, _, _ in factors)
        return _product(Monomial(paulis, back), Monomial((), forth), value)

    terms = itertools.chain.from_iterable(itertools.starmap(expanded, exact_terms(operator)))
    return operator._with(terms, operator)


def check_fits(
    name: str, operator: Operator, qubits: int, rotors: int, remedy: str = "number them from 0"
) -> None:
    """Refuse an operator that acts on a wire which a register does not have."""
    for kind, used, count in zip(
        ("qubit", "rotor"), support(operator), (qubits, rotors), strict=True
    ):
        if used and used[-1] >= count:
            raise ValueError(
                f"{name} acts on {kind} {used[-1]}, but there are {count} {kind}s; {remedy}"
            )


ONE = Operator([(IDENTITY, 1)])
