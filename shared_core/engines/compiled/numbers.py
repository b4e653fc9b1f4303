"""Evaluate and differentiate products of parameter expressions, at many points at once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from shared_core.basics.parameters import Expression, Parameter, substitute
from shared_core.basics.symbolic import Product, factored
from shared_core.engines.gradients.chain_rule import partials


def at_point(named: Mapping[str, Any], point: int) -> dict[str, Any]:
    """One point's values, where each is a number or has an entry for each point."""
    return {k: float(v[point]) if isinstance(v, np.ndarray) else v for k, v in named.items()}


def evaluated(expression: Expression, named: Mapping[str, Any], count: int) -> Any:
    """The value at each of ``count`` points, or the error that binding one of them gives."""
    if count > 1:
        try:
            with np.errstate(all="raise", under="ignore"):
                return expression.translate(
                    lambda symbol: np.asarray(named[symbol.name], dtype=float),
                    lambda name, argument: getattr(np, name)(argument),
                    float,
                )
        except ArithmeticError:
            pass
    own = {parameter.name: named[parameter.name] for parameter in expression.parameters}
    return [substitute(expression, at_point(own, point)) for point in range(count)]


class Numbers:
    """Some products. Their distinct factors are 1, multiples of a parameter, and then the rest."""

    def __init__(self, products: Sequence[Product]) -> None:
        forms = {factor: factored(factor) for product in products for factor in product}
        plain = {
            factor: (float(weight), own[0].name)
            for factor, (weight, own) in forms.items()
            if len(own) == 1 and isinstance(own[0], Parameter)
        }
        self._names = [name for _, name in plain.values()]
        self._multiples = np.array([weight for weight, _ in plain.values()])
        self._others = [factor for factor in forms if factor not in plain]
        place = {factor: row for row, factor in enumerate([*plain, *self._others], 1)}
        self._factors = np.zeros((max(map(len, products), default=0) or 1, len(products)), int)
        for column, product in enumerate(products):
            self._factors[: len(product), column] = [place[factor] for factor in product]

    def _factor_values(self, named: Mapping[str, Any], count: int) -> np.ndarray:
        values, stop = (
            np.ones((1 + len(self._names) + len(self._others), count)),
            1 + len(self._names),
        )
        given = list(map(named.__getitem__, self._names))
        if np.ndarray in set(map(type, given)):
            for row, own in zip(values[1:], given, strict=False):
                row[:] = own
        else:
            values[1:stop] = np.fromiter(given, float, len(given))[:, None]
        values[1:stop] *= self._multiples[:, None]
        for row, expression in zip(values[stop:], self._others, strict=True):
            row[:] = evaluated(expression, named, count)
        return values

    def values(self, named: Mapping[str, Any], count: int) -> np.ndarray:
        """A row for each product, and a column for each point."""
        with np.errstate(over="ignore", invalid="ignore"):
            return self._factor_values(named, count)[self._factors].prod(axis=0)

    def chain(self, slopes: np.ndarray, named: Mapping[str, Any], totals: dict[str, float]) -> None:
        """Add the derivatives by the parameters to ``totals``, given those by the products."""
        size, depth = len(self._names), len(self._factors)
        if depth > 1:
            factors = self._factor_values(named, 1)[self._factors, 0]
            slopes = slopes * np.array(
                [np.delete(factors, k, 0).prod(axis=0) for k in range(depth)]
            )
        by_factor = np.bincount(self._factors.ravel(), slopes.ravel(), 1 + size + len(self._others))
        shares = (by_factor[1 : 1 + size] * self._multiples).tolist()
        for name, share in zip(self._names, shares, strict=True):
            totals[name] += share
        for expression, share in zip(self._others, by_factor[1 + size :].tolist(), strict=True):
            for name, slope in partials(expression, named).items():
                totals[name] += share * slope
