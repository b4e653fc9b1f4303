"""Gauss's law as linear bounds on the fluxes, and whether anything satisfies them.

The fluxes fix the occupations, through n = DE + b − q. So a physical basis state is a flux
configuration for which each n is 0 or 1, and the winding numbers are as chosen.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from shared_core.basics import checks
from shared_core.basics.runtime import memory
from shared_core.gauge.lattice import Lattice, connected_parts, grid_of


@dataclass(frozen=True)
class GaussLaw:
    """Everything that decides which basis states are physical."""

    lattice: Lattice
    cutoff: int | None
    matter: bool
    charges: tuple[int, ...]
    winding: tuple[int | None, ...] | None

    @property
    def qubits(self) -> int:
        return self.lattice.num_sites if self.matter else 0

    @functools.cached_property
    def filling(self) -> np.ndarray:
        """The occupation b of each site in the vacuum."""
        return (1 - np.array(self.lattice.staggering)) // 2 * self.matter

    @functools.cached_property
    def empty(self) -> np.ndarray:
        """The charge q − b of each site when it is empty."""
        return np.array(self.charges) - self.filling

    @functools.cached_property
    def bounds(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(A, low, high) with low ≤ AE ≤ high: a row for each site, then each fixed winding."""
        rows, fixed = [self.lattice.incidence], []
        if self.winding is not None:
            grid = grid_of(self.lattice, "winding")
            for axis, number in zip(
                np.flatnonzero(grid.periodic).tolist(), self.winding, strict=True
            ):
                if number is not None:
                    rows.append(np.bincount(grid.seam(axis), minlength=self.lattice.num_links))
                    fixed.append(number)
        low = np.array([*self.empty, *fixed])
        return np.vstack(rows), low, np.array([*self.empty + self.matter, *fixed])

    def charge(self, bits: np.ndarray) -> np.ndarray:
        """ρ on each site, for rows of bits."""
        if self.matter:
            return self.empty + 1 - bits
        return np.broadcast_to(self.empty, (*bits.shape[:-1], len(self.empty)))

    def defects(self, bits: np.ndarray, flux: np.ndarray) -> np.ndarray:
        """G on each site, then the excess of each fixed winding, for rows of bits and fluxes."""
        matrix, low, _ = self.bounds
        sites = self.lattice.num_sites
        totals = np.zeros((*flux.shape[:-1], len(low)), dtype=np.result_type(flux, np.int64))
        for row, link in np.argwhere(matrix):
            totals[..., row] += matrix[row, link] * flux[..., link]
        totals[..., :sites] -= self.charge(bits)
        totals[..., sites:] -= low[sites:]
        return totals

    def allows(self, bits: np.ndarray, flux: np.ndarray) -> np.ndarray | np.bool:
        """Whether each row of bits and fluxes is a physical state inside the cutoff."""
        lawful = ~self.defects(bits, flux).astype(bool).any(axis=-1)
        if self.cutoff is None:
            return lawful
        return lawful & ((flux >= -self.cutoff) & (flux <= self.cutoff)).all(axis=-1)

    def occupations(self, flux: np.ndarray) -> np.ndarray:
        """The n that Gauss's law asks of each site, which need not be 0 or 1."""
        return self.bounds[0][: self.lattice.num_sites] @ flux - self.empty


def require_solvable(law: GaussLaw) -> None:
    """Refuse charges or winding numbers that leave no physical state, and say why."""
    if not any(law.charges) and not any(law.winding or ()):
        return
    for part in connected_parts(law.lattice):
        _require_neutral(law, part)
    if law.cutoff is not None and least_flux(law) is None:
        _require_capacity(law)
        raise ValueError(
            f"no physical state exists: links with cutoff={law.cutoff} cannot carry "
            f"winding={law.winding} as well as the flux of the charges; raise the cutoff"
        )


def _require_neutral(law: GaussLaw, part: list[int]) -> None:
    total = sum(law.charges[site] for site in part)
    filled = int(law.filling[part].sum())
    least, most = filled - len(part) * law.matter, filled
    if not least <= total <= most:
        whole = len(part) == law.lattice.num_sites
        where = "" if whole else f" on the connected sites {checks.brief(sorted(part))}"
        need = f"matter can cancel only a total of {least} to {most}" if law.matter else None
        raise ValueError(
            f"no physical state exists: charges sum to {total}{where}, but no flux can leave the "
            f"lattice, and {need or 'without matter the total must be 0'}; add opposite charges"
        )


def _integer_optimum(cost: np.ndarray, upper: Any, matrix: Any, low: Any, high: Any) -> Any:
    """The integers 0 ≤ x ≤ upper of least cost·x with low ≤ matrix·x ≤ high, or None."""
    from scipy.optimize import milp

    result = milp(
        cost,
        integrality=1,
        bounds=(0, upper),
        constraints=(matrix, low, high),
        options={"mip_rel_gap": 0},
    )
    if result.status not in (0, 2):
        raise RuntimeError(f"the search for a physical state failed: {result.message}")
    return None if result.status else np.rint(result.x).astype(np.int64)


def _require_capacity(law: GaussLaw) -> None:
    """Name a region whose charge is more than the links around it can carry, if there is one."""
    from scipy.sparse import block_array, csr_array, eye_array

    sites, links = law.lattice.num_sites, law.lattice.num_links
    ends, unit = csr_array(law.lattice.incidence.T), eye_array(links)
    # The unknowns mark the sites inside the region, then the links that cross its border.
    crossing = block_array([[ends, unit], [-ends, unit]])
    for sign, unscreened in ((1, law.empty), (-1, -law.empty - law.matter)):
        cost = np.concatenate([-unscreened, np.full(links, law.cutoff)])
        # The small extra cost picks the smallest of the worst regions.
        marks = _integer_optimum(cost + 0.5 / len(cost), 1, crossing, 0, np.inf)
        if cost @ marks < 0:
            region, border = np.flatnonzero(marks[:sites]), int(marks[sites:].sum())
            charge = int(unscreened[region].sum())
            raise ValueError(
                f"no physical state exists: charges leave {sign * charge:+} on sites "
                f"{checks.brief(region.tolist())}{', after screening' * law.matter}, more than the "
                f"{border} link(s) around them carry at cutoff={law.cutoff}; use a cutoff of at "
                f"least {-(-charge // border)}"
            )


@functools.lru_cache(maxsize=64)
def least_flux(law: GaussLaw) -> tuple[int, ...] | None:
    """The fluxes of a physical state, or None if there is none.

    It moves as few fermions from their vacuum sites as it can, and then has the least Σ E².
    """
    from scipy.sparse import csr_array, eye_array, hstack, kron

    links, sites = law.lattice.num_links, law.lattice.num_sites
    if not any(law.charges) and not any(law.winding or ()):
        return (0,) * links
    matrix, low, _ = law.bounds
    reach = sum(map(abs, law.charges)) + sum(abs(w or 0) for w in law.winding or ())
    if law.winding is not None:
        reach *= 2
    reach = reach if law.cutoff is None else min(reach, law.cutoff)
    what = f"the search for a physical state with fluxes up to {memory.format_count(reach)}"
    memory.require(1000 * links * reach, what, "use smaller charges or winding numbers")
    # A flux is a sum of unit steps up or down, and the k-th step adds 2k − 1 to E².
    steps = np.repeat([1, -1], reach)
    step_cost = np.tile(2 * np.arange(reach) + 1, 2 * links)
    site_cost = (links * reach**2 + 1) * (1 - 2 * law.filling)
    system = hstack([kron(csr_array(matrix), steps[None, :]), -eye_array(len(low), sites)])
    upper = np.concatenate([np.ones(len(step_cost)), np.full(sites, law.matter)])
    best = _integer_optimum(np.concatenate([step_cost, site_cost]), upper, system, low, low)
    if best is None:
        return None
    return tuple((best[: len(step_cost)].reshape(links, 2 * reach) @ steps).tolist())
