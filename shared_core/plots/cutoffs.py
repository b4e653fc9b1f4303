"""How a result settles as the cutoff grows."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from shared_core.basics import checks
from shared_core.engines.convergence import Convergence
from shared_core.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A logarithmic axis has no place for 0.
_FLOOR = 1e-17


def convergence(table: Convergence, ax: Axes | None = None, **style: Any) -> Axes:
    """How much the result changed at each cutoff of a table from `converge`, on a log scale.

    A change of 0 is drawn at 1e-17. ``style`` goes to Matplotlib's ``plot``.

    Example:
        >>> from shared_core import converge
        >>> convergence(converge(lambda cutoff: 2.0**-cutoff)).get_yscale()
        'log'
    """
    checks.instance("table", table, Convergence, "pass the result of converge")
    changes = {row.cutoff: max(row.change, _FLOOR) for row in table if row.change is not None}
    ax = canvas.axes(ax)
    ax.plot(list(changes), list(changes.values()), **{"marker": "o", **style})
    canvas.integer_ticks(ax.xaxis)
    ax.set(yscale="log", xlabel="cutoff $L$", ylabel="change from the cutoff before")
    return ax
