"""What the adapters' decoded results share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence


def column_names(repeats: Iterable[Sequence[str]]) -> tuple[str, ...]:
    """A name for each column of a key, from the wires that each of its repeats measures.

    A column that holds several wires in turn is called "a/b".
    """
    return tuple("/".join(dict.fromkeys(names)) for names in zip(*repeats, strict=True))
