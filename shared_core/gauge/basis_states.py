"""The basis states that a gauge calculation starts from."""

from __future__ import annotations

import cmath
from typing import Any

import numpy as np

from shared_core.basics import checks
from shared_core.gates.arguments import require_inside
from shared_core.gauge.gauss import GaussLaw, least_flux
from shared_core.gauge.lattice import walk
from shared_core.gauge.theory import Theory
from shared_core.states.state import BasisState, State, basis_state, initial_state


def _with_matter(law: GaussLaw, flux: np.ndarray) -> BasisState:
    bits = 1 - law.occupations(flux)[: law.qubits]
    return tuple(bits.tolist()), tuple(flux.tolist())


def vacuum(law: GaussLaw) -> BasisState:
    """The strong-coupling vacuum, with the flux that charges and winding numbers require."""
    return _with_matter(law, np.array(least_flux(law), dtype=np.int64))


def flux_string(law: GaussLaw, path: Any, flux: int) -> BasisState:
    """The state with ``flux`` along a path, none elsewhere, and the matter that makes it lawful."""
    fields = np.zeros(law.lattice.num_links, dtype=np.int64)
    flux = checks.integer("flux", flux)
    for link, sign in walk(law.lattice, "path", path):
        fields[link] += sign * flux
    what = f"a string of flux={flux} along path={checks.brief(path)}"
    for link, value in enumerate(fields.tolist()):
        require_inside(what, [value], law.cutoff, link)
    for site, needed in enumerate(law.occupations(fields).tolist()):
        if not 0 <= needed <= law.matter:
            least = int(law.empty[site])
            held = f"{least} or {least + 1}" if law.matter else f"{least}"
            ends = ", or on an even and an odd site" if law.matter else ""
            raise ValueError(
                f"{what} breaks Gauss's law: it needs charge {least + needed} on site {site}, "
                f"which holds {held}; start and end it on a positive and a negative external "
                f"charge{ends}, in that order"
            )
    bits, momenta = _with_matter(law, fields)
    if not law.allows(np.array(bits), fields):
        raise ValueError(f"{what} does not have winding={law.winding}; choose a path that does")
    return bits, momenta


def starting_state(theory: Theory, initial: Any) -> State:
    """A user's ``initial``: "vacuum", (bits, momenta), an array or a State."""
    if isinstance(initial, str) or initial is None:
        checks.choice("initial, as a name,", initial, ("vacuum",))
        initial = vacuum(theory._law)
    return initial_state(initial, theory.num_qubits, theory.cutoffs)


def unphysical(theory: Theory, initial: Any, amount: str) -> ValueError:
    """The error for an ``initial`` of which some amount lies outside the physical states."""
    return ValueError(
        f"initial={checks.brief(initial)} is not physical: {amount} breaks "
        f"Gauss's law{' or the winding numbers' * bool(theory.winding)}; start from "
        "vacuum() or string_state(path), and note that bit 0 is an occupied site"
    )


def single_basis_state(theory: Theory, initial: Any) -> tuple[BasisState, float]:
    """The labels and the phase of an ``initial`` that has to be one basis state."""
    entries, qubits = starting_state(theory, initial)._data.sparse(), theory.num_qubits
    present = np.flatnonzero(entries.values)
    if len(present) != 1:
        raise ValueError(
            f"initial is a superposition of {len(present)} basis states, and a circuit prepares "
            "only one; pass initial=None here, and give the state to simulate"
        )
    row = entries.labels[present[0]].tolist()
    pair = basis_state("initial", (row[:qubits], row[qubits:]), qubits, theory.cutoffs)
    return pair, cmath.phase(entries.values[present[0]])
