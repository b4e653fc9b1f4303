"""A stabilizer code on rotors, given by two integer matrices."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shared_core.basics import checks
from shared_core.circuit.circuit import Circuit
from shared_core.clifford import matrices
from shared_core.codes import circuits, words
from shared_core.codes.homology import LogicalGroup, logical_group
from shared_core.codes.memory_noise import MemoryNoise, check_noise
from shared_core.states.state import State

# Products of two entries, summed along a row, then fit 64 bits.
_LARGEST_ENTRY = 2**20


def _check_matrix(name: str, value: Any) -> np.ndarray:
    from scipy import sparse

    if sparse.issparse(value):
        value = value.toarray()
    elif checks.is_pandas(value, "DataFrame"):
        value = value.to_numpy()
    if not (isinstance(value, np.ndarray) and value.ndim == 2 and value.dtype.kind in "iub"):
        value = matrices.parse(name, [] if value is None else value, checks.integer)
    if (largest := max(int(value.max(initial=0)), -int(value.min(initial=0)))) > _LARGEST_ENTRY:
        raise ValueError(f"{name} has an entry of size {checks.brief(largest)}; keep them to 2^20")
    return np.array(value, dtype=np.int64)


def _aligned(HX: Any, HZ: Any) -> Any:
    """HZ with its columns in the order of HX's, if both are DataFrames that name the rotors."""
    if not all(checks.is_pandas(matrix, "DataFrame") for matrix in (HX, HZ)):
        return HZ
    x, z = list(HX.columns), list(HZ.columns)
    if len(set(x)) == len(x) == len(z) and set(x) == set(z):
        return HZ[x]
    if x != z and all(labels != list(range(len(labels))) for labels in (x, z)):
        raise ValueError(
            f"HX has the columns {checks.brief(x)} and HZ has {checks.brief(z)}; name each rotor "
            "once in both, or pass .to_numpy() to pair them by position"
        )
    return HZ


def _frozen(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view


class RotorCode:
    """The code with the stabilizers X(s·HX) for integer s, and Z(φ·HZ) for any angles φ.

    A code state has HZ·ℓ = 0, and no row of HX shifts it. So HZ detects shifts of the momenta, and
    HX drifts of the angles. The logical group is ker HZ modulo the rows of HX. Its free part is
    logical rotors, and its torsion is logical qudits.

    Args:
        HX: An integer matrix with a column for each rotor, or ``[]`` for no checks.
        HZ: Another, with HX·HZᵀ = 0. Two DataFrames are paired by their columns' labels, and the
            rotors are in the order of HX.
        modulo: With N, only HZ·ℓ mod N is checked, and φ is a multiple of 2π/N, as in `gkp`.

    Example:
        >>> code = RotorCode([[1, -1, 0, 0], [0, 0, -1, 1], [-1, -1, 1, 1]], [[1, 1, 1, 1]])
        >>> code.logical_rotors, code.torsion
        (0, (2,))
    """

    def __init__(self, HX: ArrayLike, HZ: ArrayLike, modulo: int | None = None) -> None:
        from scipy.sparse import csr_array

        x, z = _check_matrix("HX", HX), _check_matrix("HZ", _aligned(HX, HZ))
        size = max(x.shape[1], z.shape[1])
        x, z = (np.zeros((0, size), np.int64) if m.shape == (0, 0) else m for m in (x, z))
        if x.shape[1] != z.shape[1] or not size:
            raise ValueError(
                f"HX has {x.shape[1]} columns and HZ has {z.shape[1]}; give both a column for each "
                "rotor, of which there must be at least one"
            )
        self._modulo = None if modulo is None else checks.integer("modulo", modulo, 2)
        if self._modulo and self._modulo > _LARGEST_ENTRY:
            raise ValueError(f"modulo is too large, got {checks.brief(modulo)}; keep it to 2^20")
        overlaps = (csr_array(x) @ csr_array(z).T).tocoo()
        values = overlaps.data % self._modulo if self._modulo else overlaps.data
        if values.any():
            first = np.flatnonzero(values)[0]
            raise ValueError(
                f"row {overlaps.row[first]} of HX and row {overlaps.col[first]} of HZ do not "
                f"commute: their product is {overlaps.data[first]}; HX·HZᵀ must be 0"
                + f" modulo {modulo}"
                * bool(modulo)
            )
        self._HX, self._HZ = x, z

    @property
    def HX(self) -> np.ndarray:
        """The stabilizing shifts, a row for each. It is read-only."""
        return _frozen(self._HX)

    @property
    def HZ(self) -> np.ndarray:
        """The checks of the momenta, a row for each. It is read-only."""
        return _frozen(self._HZ)

    @property
    def modulo(self) -> int | None:
        """The modulus of the checks of the momenta, or None."""
        return self._modulo

    @property
    def num_rotors(self) -> int:
        """How many physical rotors there are."""
        return self._HX.shape[1]

    @functools.cached_property
    def _group(self) -> LogicalGroup:
        return logical_group(self._HX, self._HZ, self._modulo)

    @property
    def logical_rotors(self) -> int:
        """How many logical rotors it holds."""
        return self._group.rotors

    @property
    def torsion(self) -> tuple[int, ...]:
        """The dimensions of its logical qudits: the invariant factors above 1."""
        return self._group.torsion

    @property
    def logical_x(self) -> np.ndarray:
        """A row x for each logical rotor and then each qudit. X(x) raises its value by 1."""
        return _frozen(self._group.x)

    @property
    def logical_z(self) -> np.ndarray:
        """A row z for each of `logical_x`, such that z·ℓ is the logical value, modulo a qudit's d.

        The logical Z(φ) is Z(φz), with φ = 2π/d for a qudit. The rows are integers, except that a
        code with ``modulo`` may have fractions.
        """
        group = self._group
        return _frozen(group.z if group.denominator == 1 else group.z / group.denominator)

    def code_word(self, logical: int | Sequence[int], width: float) -> State:
        """A logical basis state under the envelope e^{−|ℓ|²/(4·width²)}, on infinite rotors.

        Its size grows as width to the rank of HX, so this is for small codes. Amplitudes below
        1e-13 of the largest are left out.

        Args:
            logical: The momentum of each logical rotor, and then each qudit's value, below its d.
            width: The envelope's deviation. Each angle then has one of about 1/(2·width).

        Example:
            >>> word = RotorCode([[6]], [[1]], modulo=3).code_word(1, width=1)
            >>> list(word.momentum_distribution(0))
            [-9, -3, 3, 9]
        """
        values = checks.integers("logical", logical if np.ndim(logical) else [logical])
        if len(values) != len(self.logical_x):
            raise ValueError(
                f"logical has {len(values)} value(s), but the code has {self.logical_rotors} "
                f"logical rotor(s) and {len(self.torsion)} qudit(s); give one for each"
            )
        for value, d in zip(values[self.logical_rotors :], self.torsion, strict=True):
            if not 0 <= value < d:
                raise ValueError(
                    f"logical has the value {checks.brief(value)} for a qudit of dimension {d}; "
                    f"pass 0 to {d - 1}"
                )
        offset = np.array(values, dtype=object) @ self.logical_x.astype(object)
        return words.code_word(self._HX, offset, checks.positive("width", width))

    def syndrome_circuit(self, width: float | None = None) -> Circuit:
        """One noiseless round of all checks. See `memory_circuit`."""
        return self.memory_circuit(1, width=width)

    def memory_circuit(
        self, rounds: int, noise: MemoryNoise | None = None, width: float | None = None
    ) -> Circuit:
        """Rounds of noise, each followed by all checks. It neither encodes nor corrects.

        The code's rotors come first, then an ancilla for each row of HZ, and one for each row of
        HX. After the error X(m)Z(φ), the key "shifts" reads HZ·m, and the key "angles" reads HX·φ,
        one check after another. Reshape either to (shots, rounds, checks).

        Args:
            rounds: How many rounds there are.
            noise: What strikes in each round. By default nothing.
            width: The deviation in momentum of the Gaussian pointers that read the angles, which
                `simulate` and `sample` need. With None they are not prepared: `sample_errors`
                needs no state, and takes them as ideal.
        """
        rounds = checks.integer("rounds", rounds, 1)
        width = None if width is None else checks.positive("width", width)
        noise = MemoryNoise() if noise is None else check_noise(noise)
        once = circuits.one_round(self, noise, width)
        circuit = once.copy()
        # Every round has the same keys, so the instructions need no second check.
        circuit._instructions *= rounds
        return circuit

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, RotorCode):
            return NotImplemented
        same = np.array_equal(self._HX, other._HX) and np.array_equal(self._HZ, other._HZ)
        return same and self._modulo == other._modulo

    def __hash__(self) -> int:
        return hash((self._HX.tobytes(), self._HZ.tobytes(), self._modulo))

    def __repr__(self) -> str:
        modulo = f" mod {self._modulo}" if self._modulo else ""
        return (
            f"<RotorCode: {self.num_rotors} rotor(s), {len(self._HX)} check(s) of angles, "
            f"{len(self._HZ)} of momenta{modulo}>"
        )


def check_code(code: Any, name: str = "code") -> RotorCode:
    """An argument that must be a code."""
    return checks.instance(name, code, RotorCode, "pass one such as codes.toric(3)")


def check_syndromes(value: Any, width: int, whole: bool) -> np.ndarray:
    """A decoder's input, with the shape (shots, rounds, checks)."""
    array = check_numbers("syndromes", value, whole)
    if array.ndim not in (2, 3) or array.shape[-1] != width or 0 in array.shape[1:-1]:
        raise ValueError(
            f"syndromes has the shape {array.shape}; pass (shots, {width}) for one exact round, or "
            f"(shots, rounds, {width})"
        )
    return array if array.ndim == 3 else array[:, None]


def check_numbers(name: str, value: Any, whole: bool) -> np.ndarray:
    """An array of int64 if ``whole``, and otherwise of finite floats."""
    array = np.asarray(value)
    if array.dtype.kind not in "iubf" or not np.isfinite(array).all():
        raise ValueError(
            f"{name} must be an array of finite real numbers, got {checks.brief(value)}"
        )
    if not whole:
        return array.astype(float, copy=False)
    if array.dtype.kind == "f" and (fractions := array[array % 1 != 0]).size:
        raise ValueError(f"{name} must hold integers, got the entry {fractions[0]}; round it")
    if (largest := max(int(array.max(initial=0)), -int(array.min(initial=0)))) >= 2**31:
        raise ValueError(
            f"{name} has an entry of size {checks.brief(largest)}; keep them below 2^31"
        )
    return array.astype(np.int64, copy=False)
