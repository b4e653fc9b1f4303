"""Ready-made codes. On a surface, rotors are edges, HX has the faces and HZ the vertices."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from typing import Literal

import numpy as np

from shared_core.basics import checks
from shared_core.basics.runtime import memory
from shared_core.codes.code import RotorCode

# A cell of the square lattice. A vertex has even coordinates, and a face odd ones.
Cell = tuple[int, int]
# The edge that a place stands for, and −1 if that points the other way.
Gluing = Callable[[int, int], tuple[Cell, int]]


def _require_rotors(count: int) -> None:
    what = f"a code of {memory.format_count(count)} rotors"
    memory.require(16 * count**2, what, "use a smaller size")


def _surface(patch: Iterable[Cell], glue: Gluing) -> tuple[np.ndarray, np.ndarray]:
    """HX and HZ of a patch, whose edges point along +x and +y. What is not glued on is missing."""
    vertices, edges, faces = by_dimension = list[Cell](), list[Cell](), list[Cell]()
    for x, y in patch:
        by_dimension[x % 2 + y % 2].append((x, y))
    columns = {edge: j for j, edge in enumerate(edges)}
    HX, HZ = (np.zeros((len(cells), len(edges)), dtype=np.int64) for cells in (faces, vertices))
    for matrix, cells in ((HX, faces), (HZ, vertices)):
        for row, (x, y) in zip(matrix, cells, strict=True):
            for dx, dy in ((1, 0), (-1, 0), (0, 1), (0, -1)):
                edge, sign = glue(x + dx, y + dy)
                # Counter-clockwise around a face, and outwards from a vertex.
                sense = dx - dy if matrix is HX else dx + dy
                if edge in columns:
                    row[columns[edge]] += sense * sign
    return HX, HZ


def gkp(spacing: int = 3, dimension: int = 2) -> RotorCode:
    """The rotor GKP code: a qudit in one rotor, whose |j⟩ is a comb at ℓ = j·spacing.

    The teeth of each comb are N = spacing·dimension apart. It corrects shifts below spacing/2, and
    drifts below π/N.

    >>> gkp().torsion, gkp().logical_x.tolist()
    ((2,), [[3]])
    """
    spacing = checks.integer("spacing", spacing, 2)
    return RotorCode([[spacing * checks.integer("dimension", dimension, 2)]], [[1]], spacing)


def repetition(size: int, against: Literal["shifts", "angles"] = "shifts") -> RotorCode:
    """One logical rotor in ``size`` rotors with equal momenta, or against "angles" equal angles.

    >>> repetition(3).HZ.tolist()
    [[1, -1, 0], [0, 1, -1]]
    """
    _require_rotors(size := checks.integer("size", size, 1))
    neighbours = np.eye(size - 1, size, dtype=np.int64) - np.eye(size - 1, size, 1, dtype=np.int64)
    if checks.choice("against", against, ["shifts", "angles"]) == "shifts":
        return RotorCode([], neighbours)
    return RotorCode(neighbours, [])


def toric(size: int, height: int | None = None) -> RotorCode:
    """Two logical rotors in the 2·size·height edges of a torus, which is square by default.

    >>> code = toric(10)
    >>> code.num_rotors, code.logical_rotors, code.torsion
    (200, 2, ())
    """
    nx = 2 * checks.integer("size", size, 2)
    ny = nx if height is None else 2 * checks.integer("height", height, 2)
    _require_rotors(nx * ny // 2)
    return RotorCode(*_surface(np.ndindex(nx, ny), lambda x, y: ((x % nx, y % ny), 1)))


def projective_plane(size: int = 1) -> RotorCode:
    """A qubit in the 4·size² edges of a projective plane.

    A logical shift takes 2·size kicks. Size 1 is the four-rotor code. The last vertex has no check,
    since the others imply it.

    >>> code = projective_plane()
    >>> code.HZ.tolist(), code.torsion
    ([[1, 1, 1, 1]], (2,))
    """
    side = 4 * checks.integer("size", size, 1)
    _require_rotors(side**2 // 4)

    # The patch is a square in the diagonal coordinates u and v, with opposite points identified.
    def cell(u: int, v: int) -> Cell:
        return (u + v) // 2 + 1, (u - v) // 2 + 1

    def glue(x: int, y: int) -> tuple[Cell, int]:
        u, v, sign = x + y - 2, x - y, 1
        if not 0 < u < side:
            u, v = u % side, side - v
        if not 0 < v < side:
            u, v, sign = side - u, v % side, -1
        return cell(u, v), sign

    places = [(u, v) for u, v in np.ndindex(side, side) if u % 2 == v % 2]
    HX, HZ = _surface(itertools.starmap(cell, [*places, (side, 0)]), glue)
    # The two faces in the corners have two sides each, which a square goes round twice.
    HX[[0, -1]] //= 2
    # Turn each edge to point away from its first vertex.
    signs = HZ[(HZ != 0).argmax(axis=0), np.arange(HZ.shape[1])]
    return RotorCode(HX * signs, (HZ * signs)[:-1])


def mobius(length: int, width: int = 2) -> RotorCode:
    """A qubit in the length·(2·width − 1) edges of a Möbius strip with a rough boundary.

    A logical shift takes ``width`` kicks, unless the strip is shorter than that. A longer strip
    protects the angles better. The default width gives the code of the current-mirror qubit.

    >>> mobius(5).num_rotors, mobius(5).torsion
    (15, (2,))
    """
    nx, top = 2 * checks.integer("length", length, 1), 2 * checks.integer("width", width, 1) - 4
    _require_rotors(nx * (top + 3) // 2)

    def glue(x: int, y: int) -> tuple[Cell, int]:
        return ((x, y), 1) if 0 <= x < nx else ((x % nx, top - y), 1 if x % 2 else -1)

    return RotorCode(*_surface(itertools.product(range(nx), range(-1, top + 2)), glue))
