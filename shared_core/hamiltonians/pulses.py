"""Find the short features of a drive, which an adaptive solver would step over."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from shared_core.hamiltonians.terms import Hamiltonian

# A drive costs far less than a product with a state, so it can be looked at far more often.
_SAMPLES = 2**15
# Differences below this share of a drive's peak are rounding.
_NOISE = 1e-11


def _bends(values: np.ndarray) -> np.ndarray:
    """The places where the curvature peaks, as it does at a pulse on any smooth background."""
    third = np.diff(values, 3)
    turns = np.sign(third[:-1]) != np.sign(third[1:])
    return 2 + np.flatnonzero(turns & (np.abs(np.diff(third)) > _NOISE * np.abs(values).max()))


class Scan(NamedTuple):
    """Ascending times at which steps must end to meet every pulse, and the peak of each drive."""

    stops: np.ndarray
    peaks: np.ndarray


def scan(h: Hamiltonian, listed: np.ndarray) -> Scan:
    """Look at the drives from the earliest of some times to the latest."""
    times = np.linspace(listed.min(), listed.max(), _SAMPLES + 1)
    # The end values are repeated, so that a pulse next to an end has a bend too.
    drives = np.pad(h.drives_at(times.tolist()), [(0, 0), (2, 2)], mode="edge")
    places = [_bends(part) - 2 for values in drives for part in (values.real, values.imag)]
    peaks = np.abs(np.hstack([drives, h.drives_at(listed.tolist())])).max(axis=1)
    return Scan(times[np.unique(np.concatenate(places))], peaks)
