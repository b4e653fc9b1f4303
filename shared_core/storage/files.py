"""Documents as text and as files."""

from __future__ import annotations

import json
import os
import secrets
import shutil
from pathlib import Path
from typing import Any

from shared_core.basics import checks
from shared_core.basics.runtime import memory
from shared_core.storage.codec import too_deep
from shared_core.storage.documents import decode, encode

MAX_BYTES = 2**30
MAX_VALUES = 20_000_000
# Parsed and then built, one JSON value takes about this much.
_BYTES_PER_VALUE = 200


def _require_size(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"{name} takes {memory.format_bytes(size)}, past the size limit of "
            f"{memory.format_bytes(MAX_BYTES)}; store a large state with numpy.save instead"
        )


def _count_values(text: str) -> int:
    """No fewer than the text holds, without parsing it."""
    _require_size("the text", len(text))
    count = sum(map(text.count, ",[{"))
    if count > MAX_VALUES:
        raise ValueError(
            f"the text has {count:,} values, past the size limit of {MAX_VALUES:,}; store it in "
            "several parts"
        )
    return count


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(fields := dict(pairs)) < len(pairs):
        raise ValueError(f"an object repeats one of its fields {checks.brief(list(fields))}")
    return fields


def dumps(value: Any) -> str:
    """JSON text for a circuit, a gate, an operator, a state or the result of `sample`.

    Lists and dicts of those, and of numbers, strings and arrays, are stored too. A gate that holds
    a callable of momenta is refused.

    Example:
        >>> from shared_core import QUAD, Circuit, Parameter
        >>> circuit = Circuit(cutoffs=[3])
        >>> circuit.append(QUAD(2 * Parameter("a")), rotors=[0])
        >>> loads(dumps(circuit)) == circuit
        True
    """
    text = json.dumps(encode(value), separators=(",", ":"))
    _count_values(text)
    return text


def loads(text: str | bytes) -> Any:
    """What `dumps` stored, in this release or an earlier one. Lists come back as tuples.

    Raises:
        ValueError: If the text is damaged, has a newer version, or is past a limit of size or
            nesting. The message gives the cause.

    Example:
        >>> loads('{"format": "hybrid-rotor", "version": 1, "content": '
        ...       '{"type": "gate", "name": "SUM", "k": 2}}')
        SUM(2)
    """
    if not isinstance(text, (bytes, bytearray)):
        checks.instance("text", text, str, "pass what dumps returned, or use load for a file")
    try:
        if not isinstance(text, str):
            _require_size("the text", len(text))
            text = text.decode(json.detect_encoding(text))
    except UnicodeError as error:
        raise ValueError(f"text is damaged or is no JSON: {error}") from None
    memory.require(
        4 * len(text) + _BYTES_PER_VALUE * _count_values(text), "reading the text", "free some"
    )
    try:
        document = json.loads(
            text.strip().removeprefix("\ufeff"), object_pairs_hook=_without_repeats
        )
    except RecursionError:
        raise ValueError(f"text is refused: {too_deep()}") from None
    except ValueError as error:
        raise ValueError(
            f"text is damaged or is no JSON: {error}; pass all that dumps wrote, or use load"
            " for a file"
        ) from None
    return decode(document)


def _path(path: Any) -> Path:
    if not isinstance(path, (str, os.PathLike)):
        raise TypeError(
            f"path must be a file name, got {checks.brief(path)}; the calls are save(value, path) "
            "and load(path)"
        )
    return Path(path)


def save(value: Any, path: str | os.PathLike[str]) -> None:
    """Write `dumps` of a value to a file. If that fails, an old file there stays whole.

    A pipe or a device is written into, and a symbolic link is followed.

    Example:
        >>> import tempfile
        >>> from shared_core import momentum_state
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     save(momentum_state(-2), f"{folder}/state.json")
        ...     load(f"{folder}/state.json").rotor_amplitudes()
        {-2: (1+0j)}
    """
    target, text = _path(path), dumps(value)
    if target.exists() and not target.is_file():
        with target.open("w", encoding="ascii") as file:
            print(text, file=file)
        return
    target = target.resolve()
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("x", encoding="ascii") as file:
            print(text, file=file, flush=True)
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def load(path: str | os.PathLike[str]) -> Any:
    """`loads` of a file, such as one that `save` wrote.

    Example:
        >>> import tempfile
        >>> from shared_core import CShift
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = Path(folder, "gate.json").write_text(dumps(CShift(2)))
        ...     load(Path(folder, "gate.json"))
        CShift(2)
    """
    source = _path(path)
    _require_size(str(source), size := source.stat().st_size)
    memory.require(5 * size, f"reading {source}", "free some")
    try:
        return loads(source.read_bytes())
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None
