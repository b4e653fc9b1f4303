"""How often a code fails, against the strength of its noise."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from shared_core.basics import checks
from shared_core.codes import ErrorRates
from shared_core.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def error_rates(rates: ErrorRates, ax: Axes | None = None, **style: Any) -> Axes:
    """A curve for each code of `codes.logical_error_rates`, with its intervals, on a log scale.

    Where no shot failed, a triangle marks the upper end of the interval. ``style`` goes to
    Matplotlib's ``errorbar``.

    Example:
        >>> from shared_core import codes
        >>> noises = {p: codes.MemoryNoise(kick=p) for p in (0.1, 0.2)}
        >>> error_rates(codes.logical_error_rates({3: codes.toric(3)}, noises, 100)).get_yscale()
        'log'
    """
    checks.instance("rates", rates, ErrorRates, "pass the result of codes.logical_error_rates")
    ax, order = canvas.axes(ax), np.argsort(rates.strengths)
    strengths, curves = np.array(rates.strengths)[order], []
    for rate, low, high in np.stack([rates.rate, *rates.interval], axis=1)[:, :, order]:
        shown, bars = np.where(rate > 0, rate, np.nan), [rate - low, high - rate]
        curves.append(ax.errorbar(strengths, shown, bars, **{"marker": "o", "ms": 4, **style}))
        ax.plot(strengths[rate == 0], high[rate == 0], "v", color=curves[-1][0].get_color())
    ax.set(yscale="log", xlabel="strength of the noise", ylabel="logical error rate")
    legend = ax.legend(curves, [""] * len(curves), title="size")
    for text, size in zip(legend.get_texts(), rates.sizes, strict=True):
        text.set(text=str(size), **canvas.PLAIN)
    return ax
