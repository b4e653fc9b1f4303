"""The core's gradients, by the parameters of an SDK's circuit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from shared_core.basics import checks
from shared_core.basics.parameters import Parameter, in_order, named_values
from shared_core.circuit.circuit import Circuit
from shared_core.engines.runs import table_of


def ordered(names: Sequence[str]) -> list[str]:
    """Names in the order of `Circuit.parameters`."""
    return [parameter.name for parameter in in_order(map(Parameter, names))]


def gradient(
    function: str, circuit: Circuit, goal: Any, values: Any, names: Sequence[str], **options: Any
) -> tuple[float, Any]:
    """A function of `control`, on the conversion of a circuit with the parameters ``names``.

    A sequence of ``values`` follows those. The conversion may have lost some, which have no effect.
    """
    from shared_core import control

    is_row = type(values) is np.ndarray and values.shape == (len(names),) and values.dtype == float
    if is_row and np.isfinite(values).all():
        named = dict(zip(names, values.tolist(), strict=True))
    else:
        named = {
            name: checks.real(f"the value of parameter {name!r}", value)
            for name, value in named_values(values, names).items()
        }
    if missing := [name for name in names if name not in named]:
        raise ValueError(
            f"values has none for the parameters {checks.brief(missing)}; give one for each"
        )
    used = circuit._blueprint().names
    (row,) = table_of([[named[name] for name in used]], len(used))
    value, slopes = getattr(control, function)(circuit, goal, row, **options)
    found: dict[Any, float] = dict(zip(used, slopes.tolist(), strict=True))
    if isinstance(values, Mapping):
        return value, {key: found.get(getattr(key, "name", key), 0.0) for key in values}
    return value, np.array([found.get(name, 0.0) for name in named])
