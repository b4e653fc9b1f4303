"""The logical group of a code, ker HZ modulo the rows of HX, with its generators.

Each entry ±1 of a check removes that check and one rotor, and leaves the group as it is. Of a
lattice code, that leaves a few rotors for FLINT's normal forms.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from shared_core.basics.windows import integer_array

# The nonzero entries, by column.
Row = dict[int, int]
Pivots = list[tuple[int, Row]]


class LogicalGroup(NamedTuple):
    """Generators, the free ones first. The rows of z/denominator are dual to those of x."""

    rotors: int
    torsion: tuple[int, ...]
    x: np.ndarray
    z: np.ndarray
    denominator: int


def _sparse(matrix: np.ndarray, dropped: Collection[int] = ()) -> list[Row]:
    return [
        {j: int(row[j]) for j in np.flatnonzero(row).tolist() if j not in dropped} for row in matrix
    ]


def _eliminate(rows: list[Row]) -> tuple[Pivots, list[Row]]:
    """Clear the columns of entries ±1. Gives those with their rows, and the rows that are left."""
    holders = defaultdict(set)
    for i, row in enumerate(rows):
        for j in row:
            holders[j].add(i)
    pivots, rest = [], []
    for i, row in enumerate(rows):
        if not (units := [j for j, entry in row.items() if abs(entry) == 1]):
            rest.append(row)
            continue
        for j in row:
            holders[j].remove(i)
        pivot = min(units, key=lambda j: len(holders[j]))
        pivots.append((pivot, row))
        for place in list(holders[pivot]):
            other = rows[place]
            factor = other[pivot] * row[pivot]
            for j, entry in row.items():
                other[j] = other.get(j, 0) - factor * entry
                holders[j].add(place)
                if not other[j]:
                    del other[j]
                    holders[j].remove(place)
    return pivots, rest


def _extended(vectors: Any, core: Sequence[int], pivots: Pivots, size: int) -> np.ndarray:
    """Vectors on the core's rotors, filled in so that they are orthogonal to the pivots' rows."""
    full = np.zeros((len(vectors), size), dtype=object)
    full[:, core] = np.array([list(map(int, row)) for row in vectors], object).reshape(
        len(vectors), len(core)
    )
    for pivot, row in reversed(pivots):
        full[:, pivot] = -row[pivot] * (full[:, list(row)] @ np.array([*row.values()], object))
    return integer_array(full.ravel().tolist()).reshape(full.shape)


def _matrix(rows: Iterable[Iterable[Any]], columns: int) -> Any:
    from flint import fmpz_mat

    listed = list(rows)
    return fmpz_mat(len(listed), columns, [entry for row in listed for entry in row])


def _reduced(basis: Any) -> tuple[Any, Any]:
    """LLL's short basis, and the transform to it. Some versions of FLINT crash on no rows."""
    return basis.lll(transform=True) if basis.nrows() else (basis, _matrix([], 0))


def _kernel(checks: list[list[int]], size: int, modulo: int | None) -> Any:
    """A basis, in rows, of the momenta that pass the checks."""
    columns = [[row[j] for row in checks] for j in range(size)]
    if modulo:
        columns += (modulo * np.eye(len(checks), dtype=object)).tolist()
    form, transform = _matrix(columns, len(checks)).hnf(transform=True)
    pairs = zip(form.tolist(), transform.tolist(), strict=True)
    return _reduced(_matrix((row[:size] for image, row in pairs if not any(image)), size))[0]


def short_basis(rows: Iterable[Iterable[Any]], size: int) -> Any:
    """FLINT's matrix of short, independent rows with the same integer span."""
    return _reduced(_matrix(filter(any, _matrix(rows, size).hnf().tolist()), size))[0]


def _shortened(vectors: Any, rows: list[list[int]]) -> list[list[Any]]:
    """Each vector, less an integer sum of the rows that is near it."""
    if (basis := short_basis(rows, vectors.ncols())).nrows():
        shares = vectors * basis.transpose() * (basis * basis.transpose()).inv()
        nearest = ([share.round() for share in row] for row in shares.tolist())
        vectors -= _matrix(nearest, basis.nrows()) * basis
    return vectors.tolist()


def _smith(relations: Any) -> tuple[list[int], Any]:
    """The order of each generator, with 0 for a free one, and W with relations·Wᵀ diagonal.

    FLINT's Smith form has no transform. Hermite forms, of rows and columns in turn, reach it.
    """
    goal, size = relations.snf(), relations.ncols()
    transform = _matrix(np.eye(size, dtype=object), size)
    count = min(size, relations.nrows())
    while (relations := relations.hnf()) != goal:
        if sum(map(bool, relations.entries())) == sum(bool(relations[i, i]) for i in range(count)):
            # It is diagonal. Adding a row lets the next form take a greatest common divisor.
            i = next(i for i in range(count) if relations[i, i] != goal[i, i])
            for j in range(i + 1, count):
                if relations[j, j] % relations[i, i]:
                    relations[i, j] = relations[j, j]
        form, step = relations.transpose().hnf(transform=True)
        relations, transform = form.transpose(), step * transform
    return [int(goal[i, i]) for i in range(count)] + [0] * (size - count), transform


def logical_group(HX: np.ndarray, HZ: np.ndarray, modulo: int | None) -> LogicalGroup:
    """The group of commuting checks. With ``modulo``, HZ·ℓ need only be a multiple of that."""
    size = HX.shape[1]
    z_pivots, z_rest = ([], _sparse(HZ)) if modulo else _eliminate(_sparse(HZ))
    x_pivots, x_rest = _eliminate(_sparse(HX, dict(z_pivots)))
    core = sorted(set(range(size)).difference(dict(z_pivots), dict(x_pivots)))
    shifts, checks = ([[r.get(j, 0) for j in core] for r in rows if r] for rows in (x_rest, z_rest))

    basis = _kernel(checks, len(core), modulo)
    rank = basis.nrows()
    if not rank:
        none = np.zeros((0, size), dtype=np.int64)
        return LogicalGroup(0, (), none, none, 1)
    form, transform = basis.transpose().hnf(transform=True)
    square, top = (_matrix(m.tolist()[:rank], m.ncols()) for m in (form, transform))
    # These rows give a momentum's coordinates in the basis.
    dual, denominator = (square.inv() * top).numer_denom()
    relations = _matrix(shifts, len(core)) * dual.transpose()
    relations = _matrix(([e // denominator for e in row] for row in relations.tolist()), rank)
    orders, transform = _smith(relations)
    xs, zs = transform.inv().numer_denom()[0].transpose().tolist(), transform.tolist()
    free, finite = orders.count(0), [i for i, order in enumerate(orders) if order > 1]
    # Normal forms leave huge entries, so each generator gives way to a short equivalent.
    free_z, change = _reduced(_matrix(zs[rank - free :], rank))
    free_x = change.inv().numer_denom()[0].transpose() * _matrix(xs[rank - free :], rank)
    finite_z = ([d // 2 - (d // 2 - e) % d for e in zs[i]] for i in finite for d in [orders[i]])
    x = _matrix([*free_x.tolist(), *(xs[i] for i in finite)], rank) * basis
    z = _matrix([*free_z.tolist(), *finite_z], rank) * dual
    x = _extended(_shortened(x, shifts), core, z_pivots, size)
    z = _extended(_shortened(z, [] if modulo else checks), core, x_pivots, size)
    signs = np.sign(np.take_along_axis(x, (x != 0).argmax(axis=1)[:, None], axis=1))
    torsion = tuple(orders[i] for i in finite)
    return LogicalGroup(free, torsion, signs * x, signs * z, int(denominator))
