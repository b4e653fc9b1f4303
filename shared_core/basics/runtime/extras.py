"""The dependencies that only one feature needs."""

from __future__ import annotations

import importlib
from typing import Any


def extra(name: str, purpose: str) -> Any:
    """The module that the extra of the same name installs."""
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f'{purpose} needs the package {name}; run pip install "hybrid-rotor[{name}]"', name=name
        ) from error
