"""The envelope around a stored value: the format's name, its version, and a checksum."""

from __future__ import annotations

import json
import zlib
from typing import Any

from shared_core.basics import checks
from shared_core.storage import circuits, states, values
from shared_core.storage.codec import Codec

FORMAT = "hybrid-rotor"
VERSION = 2

_CODEC = Codec((*circuits.KINDS, *states.KINDS, *values.KINDS))


def _checksum(content: Any) -> str:
    """It covers the data and not its layout, so reformatting a file does no harm."""
    canonical = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return f"{zlib.crc32(canonical.encode()):08x}"


def encode(value: Any) -> dict[str, Any]:
    """A whole document, as data that ``json`` can write."""
    content = _CODEC.write(value)
    return {"format": FORMAT, "version": VERSION, "crc32": _checksum(content), "content": content}


def decode(document: Any) -> Any:
    """The value in a document."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(
            f'the data has no "format": "{FORMAT}", but is {checks.brief(document)}; pass what '
            "dumps or save wrote"
        )
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise ValueError(
            f"the data has format version {version}, which is newer than this release's "
            f"{VERSION}; upgrade hybrid-rotor to read it"
        )
    if type(version) is not int or version < 1 or "content" not in document:
        raise ValueError(
            f"the stored data is damaged: its version is {checks.brief(version)}, and its fields "
            f"are {checks.brief(list(document))}; restore it from a copy"
        )
    value = _CODEC.read(document["content"])
    if "crc32" in document and document["crc32"] != _checksum(document["content"]):
        raise ValueError(
            "the stored data is damaged: it does not match its checksum; restore it from a copy, "
            'or if you edited it on purpose, delete its "crc32" field'
        )
    return value
