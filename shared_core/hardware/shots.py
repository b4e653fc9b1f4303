"""Shots from qubit hardware, where noise can leave a rotor's wires in an unused code."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from shared_core.basics import checks
from shared_core.states.counting import counts

if TYPE_CHECKING:
    import pandas


class UnusedCodeWarning(UserWarning):
    """Some shots found a rotor's wires in a code that stands for no momentum.

    Example:
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     report_unused(np.array([True, False]))
        >>> caught[0].category is UnusedCodeWarning
        True
    """


class _PostselectedCounts(dict[Any, int]):
    """Counts that say, when they are printed, how many more shots failed a post-selection."""

    discarded = 0

    def __repr__(self) -> str:
        return f"{super().__repr__()}  # and {_discarded_text(self.discarded)}"


def _discarded_text(shots: int) -> str:
    return f"{shots:,} discarded by post-selection"


@dataclass(frozen=True, eq=False)
class Decoded:
    """The shots of a raw run.

    Attributes:
        samples: As from `sample`, with a row for every shot. An unused code shows as a momentum
            outside the cutoff, or as the angle NaN.
        valid: For each shot, whether it has no unused code.
        discarded: How many shots failed a post-selection. Only those have no row.
        wires: For each key, the name of the wire of each column.

    Example:
        >>> Decoded({"m": np.array([[-1], [-4]])}, valid=np.array([True, False])).unused
        1
    """

    samples: dict[str, np.ndarray]
    valid: np.ndarray
    discarded: int = 0
    wires: Mapping[str, Sequence[str]] | None = None

    @property
    def unused(self) -> int:
        """How many shots have an unused code."""
        return int(np.count_nonzero(~self.valid))

    def _checked(self, key: Any) -> str:
        return checks.choice("key", key, list(self.samples))

    def counts(self, key: str | None = None) -> dict[Any, int]:
        """``shared_core.counts`` of a key's samples. A circuit's only key may be left out.

        An unused code keeps its own entry, as in `samples`. Shots that failed a post-selection
        have no outcome, so their number is printed after the entries.

        Example:
            >>> shots = {"m": np.array([[1], [-4], [1]])}
            >>> Decoded(shots, valid=np.array([True, False, True]), discarded=5).counts("m")
            {(-4,): 1, (1,): 2}  # and 5 discarded by post-selection
        """
        key = self._checked(min(self.samples) if key is None and len(self.samples) == 1 else key)
        if self.valid.ndim > 1:
            raise ValueError(
                f"the shots are those of {self.valid.shape[:-1]} points of a pub; count one point, "
                f"as in shared_core.counts(decoded.samples[{key!r}][index])"
            )
        found = counts(self.samples[key] if self.valid.ndim else self.samples[key][None])
        if not self.discarded:
            return found
        noted = _PostselectedCounts(found)
        noted.discarded = self.discarded
        return noted

    def to_dataframe(self, key: str | None = None) -> pandas.DataFrame:
        """A row for each shot, a column for each measured wire, and last the column ``valid``.

        A column has its wire's name. Where that would not tell it from another, it is "key:wire",
        or for the repeats of a key "key[repeat]:wire". The number of shots that failed a
        post-selection is ``attrs["discarded"]``, and is printed in the table's corner. The points
        of a pub are the first levels of the index.

        Args:
            key: The one measurement to list. By default, all.

        Example:
            >>> shots = {"m": np.array([[0, -1], [1, -4]])}
            >>> Decoded(shots, np.array([True, False]), wires={"m": ["q", "link"]}).to_dataframe()
                  q  link  valid
            shot...
            0     0    -1   True
            1     1    -4  False
        """
        import pandas

        shape, found = self.valid.shape, []
        for own in self.samples if key is None else [self._checked(key)]:
            values = self.samples[own]
            inner = values.shape[len(shape) :]
            wires = (self.wires or {}).get(own) or [f"{own}[{j}]" for j in range(inner[-1])]
            for *repeat, column in np.ndindex(inner):
                source = own + "".join(f"[{count}]" for count in repeat)
                found.append((source, wires[column], values[(..., *repeat, column)].ravel()))
        uses = Counter(["valid", *(wire for _, wire, _ in found)])
        names = [wire if uses[wire] == 1 else f"{source}:{wire}" for source, wire, _ in found]
        index = pandas.RangeIndex(self.valid.size, name="shot")
        if len(shape) > 1:
            points = ["point"] if len(shape) == 2 else [f"point{j}" for j in range(len(shape) - 1)]
            index = pandas.MultiIndex.from_product([*map(range, shape)], names=[*points, "shot"])
        columns = [*(values for _, _, values in found), self.valid.ravel()]
        frame = pandas.DataFrame(dict(enumerate(columns)), index)
        corner = _discarded_text(self.discarded) if self.discarded else None
        frame.columns = pandas.Index([*names, "valid"], name=corner)
        frame.attrs["discarded"] = self.discarded
        return frame


def report_unused(valid: np.ndarray) -> None:
    """Warn the caller's caller if any shot has an unused code."""
    if not valid.all():
        warnings.warn(
            f"{np.count_nonzero(~valid)} of {valid.size} shots found a rotor in an unused code; "
            "they show as momenta outside the cutoff, or as the angle NaN",
            UnusedCodeWarning,
            stacklevel=3,
        )
