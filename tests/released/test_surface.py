"""A call that a release accepted is still accepted, and its defaults mean the same."""

import json
import pkgutil

import pytest

from tests.released.record import arguments
from tests.released.test_stored import read

SURFACE = json.loads(read("surface.json"))
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL")


def breaks(old, new):
    """The ways in which a call with the ``old`` arguments could fail or change with the ``new``."""
    places = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in places:
            yield f"{name} is gone"
            continue
        now, kind_now, default_now = places.pop(name)
        if kind_now not in (kind, "POSITIONAL_OR_KEYWORD") or (
            kind in BY_POSITION and now != place
        ):
            yield f"{name} has moved"
        if default not in (None, default_now):
            yield f"{name} has another default"
    for name, (_, kind, default) in places.items():
        if default is None and not kind.startswith("VAR"):
            yield f"{name} is new and required"


def test_every_released_name_takes_its_released_arguments():
    assert len(SURFACE) > 1000
    found = {path: arguments(pkgutil.resolve_name(path)) for path in SURFACE}
    assert [path for path, old in SURFACE.items() if old is not None and found[path] is None] == []
    broken = {path: list(breaks(old, found[path])) for path, old in SURFACE.items() if old}
    assert {path: reasons for path, reasons in broken.items() if reasons} == {}


@pytest.mark.parametrize(
    ("changed", "reasons"),
    [
        (lambda a, b=1, c=2, *, d=3: 0, []),
        (lambda a: 0, ["b is gone"]),
        (lambda a, *, b=1: 0, ["b has moved"]),
        (lambda a, c=2, b=1: 0, ["b has moved"]),
        (lambda a, b=2: 0, ["b has another default"]),
        (lambda a, b=1, *, c: 0, ["c is new and required"]),
    ],
)
def test_a_break_is_noticed(changed, reasons):
    assert list(breaks(arguments(lambda a, b=1: 0), arguments(changed))) == reasons
