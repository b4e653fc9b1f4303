"""The Hamiltonian of one site between orthonormal bases for the wires on either side.

A site's tensor has the axes (left state, label, right state), and the label axis has length 1
unless the site is free. Entries that the charges forbid are exact zeros. An *environment* holds,
for each channel, the matrix of its operator on the states of one side.
"""

from __future__ import annotations

import numpy as np

from shared_core.hamiltonians.chains.layout import Bond
from shared_core.hamiltonians.chains.mpo import Node


def mixed(weights: np.ndarray, arrays: np.ndarray) -> np.ndarray:
    """A sum of the arrays for each row of weights."""
    return (weights @ arrays.reshape(len(arrays), -1)).reshape(len(weights), *arrays.shape[1:])


def rows(tensor: np.ndarray) -> np.ndarray:
    """Tensors as matrices, with a column for each right state."""
    *others, left, labels, right = tensor.shape
    return tensor.reshape(*others, left * labels, right)


def after(matrices: np.ndarray, tensors: np.ndarray) -> np.ndarray:
    """Matrices times the left bonds of tensors."""
    *others, left, labels, right = tensors.shape
    product = matrices @ tensors.reshape(*others, left, labels * right)
    return product.reshape(*product.shape[:-1], labels, right)


class Action:
    """A node's operators on the tensors between two bonds. ``span`` holds a free site's labels."""

    def __init__(self, node: Node, left: Bond, span: range, right: Bond) -> None:
        self.node, self.shape = node, (len(left.sector_of), len(span), len(right.sector_of))
        allowed, factors = node.factors(left.sectors, right.sectors)
        self.allowed = (
            allowed.take(left.sector_of, 0).take(right.sector_of, 1)[:, None].repeat(len(span), 1)
        )
        if node.site.is_free:
            self.forms = node.matrices(span)[:, None, None]
        else:
            self.forms = factors.take(right.sector_of, 2).take(left.sector_of, 1)[:, None, :, None]

    def applied(self, forms: np.ndarray, tensors: np.ndarray) -> np.ndarray:
        """Each of some `forms` on each of some tensors."""
        return forms @ tensors if self.node.site.is_free else forms * tensors

    def opened(self, environment: np.ndarray, tensors: np.ndarray) -> np.ndarray:
        """The operator of each channel after the site, on each tensor."""
        node = self.node
        images = self.applied(self.forms[node.pair_operators], tensors)
        return mixed(node.pair_sums, after(mixed(node.pair_sources, environment)[:, None], images))


class Effective:
    """H on flat vectors, which hold the allowed entries of a site's tensor."""

    def __init__(self, action: Action, left: np.ndarray, right: np.ndarray) -> None:
        node, self._action = action.node, action
        self._forms = action.forms[node.term_operators]
        self._lefts = mixed(node.term_lefts, left)[:, None]
        self._rights = mixed(node.term_rights, right).swapaxes(1, 2)
        self._entries = np.flatnonzero(action.allowed)

    def flat(self, tensors: np.ndarray) -> np.ndarray:
        """The vector of each tensor."""
        return tensors.reshape(len(tensors), -1).take(self._entries, 1)

    def tensors(self, vectors: np.ndarray) -> np.ndarray:
        """The tensor of each vector."""
        full = np.zeros((len(vectors), self._action.allowed.size), vectors.dtype)
        for row, vector in zip(full, vectors, strict=True):
            row[self._entries] = vector
        return full.reshape(len(vectors), *self._action.shape)

    def __call__(self, vectors: np.ndarray) -> np.ndarray:
        terms = self._action.applied(self._forms, self.tensors(vectors))
        lefts, rights = self._lefts, self._rights
        last, first = len(lefts), len(terms) - len(rights)
        behind = after(lefts, terms[:last])
        terms[first:last] = behind[first:]
        ahead = terms[first:].reshape(len(rights), -1, terms.shape[-1]) @ rights
        total = ahead.sum(axis=0).reshape(terms.shape[1:])
        total += behind[:first].sum(axis=0)
        return self.flat(total)

    def diagonal(self) -> np.ndarray:
        """The diagonal of H."""
        count, (left, _, right) = len(self._forms), self._action.shape
        behind, ahead = (np.ones((count, n), self._lefts.dtype) for n in (left, right))
        behind[: len(self._lefts)] = self._lefts[:, 0].diagonal(0, 1, 2)
        ahead[count - len(self._rights) :] = self._rights.diagonal(0, 1, 2)
        own = self._forms[:, 0]
        own = own.diagonal(0, 2, 3)[..., None] if self._action.node.site.is_free else own
        total = (behind[:, :, None, None] * own * ahead[:, None, None]).sum(axis=0)
        return self.flat(total.real[None])[0]
