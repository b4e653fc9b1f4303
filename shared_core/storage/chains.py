"""The stored form of a matrix product state: its blocks, so that it is never expanded."""

from __future__ import annotations

from typing import Any

import numpy as np

from shared_core.basics import checks
from shared_core.basics.windows import integer_array
from shared_core.states.chain.amplitudes import ChainAmplitudes
from shared_core.states.chain.chain import Chain, facing
from shared_core.states.chain.tensor import Tensor, direct_sum, transfer
from shared_core.states.labels import group_rows
from shared_core.storage.codec import Kind

# The squared distance of a site from an isometry that rounding can explain.
_ROUNDING = 1e-18


def _fields(data: ChainAmplitudes) -> dict[str, Any]:
    """Each site is its labels, the sizes of the sectors on its right, a row (left sector, label's
    index, right sector) for each block, and the entries of the blocks by rows."""
    chain = data.chain
    sites = [
        (site.labels[:, 0], site.right, np.column_stack([site.a, site.s, site.b]), site.data)
        for site in map(Tensor.compacted, chain.sites)
    ]
    return {"qubits": data.qubits, "order": chain.order, "centre": chain.centre, "sites": sites}


def _integers(name: str, array: Any, ndim: int, kinds: str = "i") -> np.ndarray:
    if checks.instance(name, array, np.ndarray).dtype.kind not in kinds or array.ndim != ndim:
        raise ValueError(f"{name} must be an array of integers with {ndim} axes")
    return integer_array(array)


def _site(name: str, left: np.ndarray, is_qubit: bool, stored: Any) -> Tensor:
    labels, right, blocks, values = checks.sequence(name, stored)
    labels = _integers(f"the labels of {name}", labels, 1, "iO")[:, None]
    right = _integers(f"the sectors of {name}", right, 1)
    blocks = _integers(f"the blocks of {name}", blocks, 2)
    if len(group_rows(labels)[0]) < len(labels) or (is_qubit and not np.isin(labels, (0, 1)).all()):
        raise ValueError(f"the labels of {name} must be distinct, and bits on a qubit")
    if blocks.shape[1] != 3 or len(group_rows(blocks)[0]) < len(blocks):
        raise ValueError(f"the blocks of {name} must be distinct rows of three indices")
    if (blocks < 0).any() or (blocks >= [len(left), len(labels), len(right)]).any():
        raise ValueError(f"a block of {name} has an index out of range")
    a, s, b = map(np.ascontiguousarray, blocks.T)
    real = checks.instance(f"the values of {name}", values, np.ndarray).dtype.kind == "f"
    values = checks.complex_array(f"the values of {name}", values)
    size = left[a].astype(object) @ right[b].astype(object)
    if right.dtype == object or (right < 1).any() or values.shape != (size,):
        raise ValueError(f"the values of {name} do not fill its blocks")
    return Tensor.packed(left, labels, right, a, s, b, values.real.copy() if real else values)


def _is_isometry(site: Tensor) -> bool:
    if (np.bincount(site.b, site.left[site.a], len(site.right)) < site.right).any():
        return False
    terms = [transfer(site, site), Tensor.identity(site.right).scaled(-1)]
    return bool(direct_sum(terms, False, False).squares().sum() <= _ROUNDING)


def _chain(qubits: Any, order: Any, centre: Any, sites: Any) -> ChainAmplitudes:
    order, stored = checks.integers("order", order), checks.sequence("sites", sites)
    qubits, centre = checks.integer("qubits", qubits, 0), checks.integer("centre", centre, 0)
    if sorted(order) != list(range(len(stored))) or qubits > len(order) or centre >= len(order):
        raise ValueError("order, qubits and centre must suit the number of sites")
    tensors, left = [], np.ones(1, dtype=np.int64)
    for place, (axis, own) in enumerate(zip(order, stored, strict=True)):
        tensors.append(site := _site(f"sites[{place}]", left, axis < qubits, own))
        if place != centre and not _is_isometry(facing(site, centre - place)):
            raise ValueError(f"sites[{place}] must be an isometry towards the centre")
        left = site.right
    if left.tolist() != [1]:
        raise ValueError("the last of sites must end in one sector of size 1")
    checks.unit_norm("values", tensors[centre].data)
    return ChainAmplitudes(qubits, Chain(tensors, order, centre))


KIND = Kind("chain", ChainAmplitudes, _fields, _chain, ("state",))
