"""How often a code fails, against the strength of its noise."""

from __future__ import annotations

from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from shared_core.basics import checks
from shared_core.codes import ErrorRates
from shared_core.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def error_rates(rates: ErrorRates, ax: Axes | None = None, **style: Any) -> Axes:
    """A curve for each code of `codes.logical_error_rates`, with its intervals, on a log scale.

    Where no shot failed, a triangle marks the upper end of the interval. Strengths that span a
    factor of 30 are on a log scale too. ``style`` goes to Matplotlib's ``errorbar``.

    Example:
        >>> from shared_core import codes
        >>> noises = {p: codes.MemoryNoise(kick=p) for p in (0.1, 0.2)}
        >>> error_rates(codes.logical_error_rates({3: codes.toric(3)}, noises, 100)).get_yscale()
        'log'
    """
    from matplotlib.lines import Line2D
    from matplotlib.transforms import ScaledTranslation

    checks.instance("rates", rates, ErrorRates, "pass the result of codes.logical_error_rates")
    ax, order = canvas.axes(ax), np.argsort(rates.strengths)
    strengths, curves = np.array(rates.strengths)[order], []
    columns = np.stack([rates.rate, *rates.interval], axis=1)[:, :, order]
    for place, (rate, low, high) in enumerate(columns):
        shown, bars = np.where(rate > 0, rate, np.nan), [rate - low, high - rate]
        curves.append(ax.errorbar(strengths, shown, bars, **{"marker": "o", "ms": 4, **style}))
        # All codes have the same bound, so their triangles stand side by side, 6 points apart.
        aside = ScaledTranslation(
            (place - (len(columns) - 1) / 2) / 12, 0, ax.figure.dpi_scale_trans
        )
        colour = curves[-1][0].get_color()
        (bounds,) = ax.plot(strengths[rate == 0], high[rate == 0], "v", color=colour)
        bounds.set_transform(ax.transData + aside)
    if strengths[0] > 0 and strengths[-1] >= 30 * strengths[0]:
        ax.set_xscale("log")
    ax.set(yscale="log", xlabel="strength of the noise", ylabel="logical error rate")
    handles: list[Any] = [*curves]
    labels = list(map(str, rates.sizes))
    if not rates.failures.all():
        handles.append(Line2D([], [], color="grey", marker="v", linestyle=""))
        labels.append("no failure: upper bound")
    title = "size" if all(isinstance(size, Real) for size in rates.sizes) else "code"
    legend = ax.legend(handles, [""] * len(handles), title=title)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **canvas.PLAIN)
    return ax
