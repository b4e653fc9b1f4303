"""One rotor of a state: its momentum, its angle, and both at once."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from shared_core.basics import checks
from shared_core.plots import canvas
from shared_core.states.mixed import MixedState
from shared_core.states.queries import require_normalized
from shared_core.states.state import State

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Tails below this fraction of the peak would only stretch the axis.
_VISIBLE = 1e-6
_MAX_BARS = 200
_MAX_WIGNER_WIDTH = 2001
_MAX_ANGLES = 2**15
# Past this, a float no longer tells neighbouring momenta apart on an axis.
_LARGEST_TICK = 10**9


def _occupied(state: State | MixedState, rotor: int) -> dict[int, float]:
    if not isinstance(state, MixedState):
        checks.instance("state", state, State, "pass the result of simulate")
    require_normalized("state", state)
    if hasattr(rotor, "figure"):
        raise TypeError(f"rotor must be a rotor's number, got {rotor}; pass the axes as ax=")
    distribution = state.momentum_distribution(rotor)
    floor = _VISIBLE * max(distribution.values())
    return {ell: chance for ell, chance in distribution.items() if chance >= floor}


def _subscript(state: State | MixedState, rotor: int) -> str:
    return f"_{{{rotor}}}" if state.num_rotors > 1 else ""


def _origin(momenta: dict[int, float], subscript: str) -> tuple[int, str]:
    """The momentum that an axis counts from, and its label."""
    origin = min(momenta) if abs(min(momenta)) > _LARGEST_TICK else 0
    return origin, f"momentum $\\ell{subscript}{f'{-origin:+}' if origin else ''}$"


def _angles(momenta: dict[int, float]) -> np.ndarray:
    """A closed circle of angles, fine enough for the fastest fringe."""
    if 4 * (width := max(momenta) - min(momenta)) > _MAX_ANGLES:
        raise ValueError(
            f"state spans {width:,} momenta, and its fringes are too fine to draw; bin them with "
            "state.angle_distribution"
        )
    return np.linspace(0, math.tau, max(360, 4 * width) + 1)


def momentum_bars(
    state: State | MixedState, rotor: int = 0, ax: Axes | None = None, **style: Any
) -> Axes:
    """The probability of each momentum of one rotor. ``style`` goes to Matplotlib's ``bar``.

    Momenta under a millionth of the peak are left out.

    Example:
        >>> from shared_core import von_mises_state
        >>> momentum_bars(von_mises_state(4.0)).get_ylabel()
        'probability'
    """
    chances = _occupied(state, rotor)
    origin, label = _origin(chances, _subscript(state, rotor))
    places, heights = np.array([ell - origin for ell in chances], float), list(chances.values())
    ax = canvas.axes(ax)
    if places[-1] - places[0] <= _MAX_BARS:
        ax.bar(places, heights, **style)
    else:
        # Bars would be thinner than a pixel, and some would vanish.
        style.pop("width", None)
        ax.vlines(places, 0, heights, **style)
    ax.update_datalim([(places[0] - 1.5, 0), (places[-1] + 1.5, 0)])
    ax.autoscale_view()
    canvas.integer_ticks(ax.xaxis, one_digit=abs(places).max() < 10)
    ax.set(xlabel=label, ylabel="probability")
    return ax


def _open_circle(ax: Axes, top: float) -> None:
    """Put 0 on a circle and not at the centre, and keep the scale quiet."""
    ax.set(rorigin=-0.6 * top, rlabel_position=112, axisbelow=True)
    ax.set_yticks([tick for tick in ax.get_yticks() if 0 < tick < 0.95 * top])
    ax.tick_params(axis="y", labelsize="x-small", labelcolor="0.35")
    ax.grid(color="0.88")
    ax.spines["polar"].set_color("0.7")


def angle_density(
    state: State | MixedState, rotor: int = 0, ax: Axes | None = None, **style: Any
) -> Axes:
    """The probability density of one rotor's angle, standing on a circle.

    On axes that are not polar, it is a curve over [0, 2π]. ``style`` goes to Matplotlib's ``plot``.

    Example:
        >>> from shared_core import von_mises_state
        >>> angle_density(von_mises_state(4.0, angle=1.0)).name
        'polar'
    """
    from matplotlib.ticker import MaxNLocator

    angles = _angles(_occupied(state, rotor))
    density = state.angle_density(rotor, angles)
    ax = canvas.axes(ax, (4.0, 4.0), polar=True)
    (line,) = ax.plot(angles, density, **style)
    ax.fill_between(angles, density, color=line.get_color(), alpha=0.25, linewidth=0, zorder=0)
    top = 1.1 * ax.dataLim.ymax
    ax.set(xlim=(0, math.tau), ylim=(0, top))
    ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5]))
    label = f"angle $\\theta{_subscript(state, rotor)}$"
    ticks = 4 if ax.name == "polar" else 5
    ax.set_xticks(canvas.QUARTER_TURNS[:ticks], canvas.QUARTER_LABELS[:ticks])
    if ax.name == "polar":
        _open_circle(ax, top)
        ax.set_xlabel(f"probability density of the {label}")
    else:
        ax.set(xlabel=label, ylabel="probability density")
    return ax


def wigner(state: State | MixedState, rotor: int = 0, ax: Axes | None = None, **style: Any) -> Axes:
    """One rotor's Wigner function, on the cylinder cut open at θ = 0. Negative values are blue.

    ``style`` goes to Matplotlib's ``pcolormesh``.

    Example:
        >>> from shared_core import von_mises_state
        >>> wigner(von_mises_state(4.0)).get_xlim()[0].item()
        0.0
    """
    chances = _occupied(state, rotor)
    if (width := max(chances) - min(chances) + 1) > _MAX_WIGNER_WIDTH:
        raise ValueError(
            f"state spans {width:,} momenta, and at most {_MAX_WIGNER_WIDTH:,} rows can be drawn; "
            "pick some with state.wigner"
        )
    angles, momenta = _angles(chances), range(min(chances) - 1, max(chances) + 2)
    values, subscript = state.wigner(rotor, angles, momenta), _subscript(state, rotor)
    origin, label = _origin(chances, subscript)
    ax = canvas.axes(ax)
    options = {"rasterized": True, **canvas.signed_colours(values, style)}
    mesh = ax.pcolormesh(angles, [ell - origin for ell in momenta], values, **options)
    ax.figure.colorbar(mesh, ax=ax, label="$W(\\ell, \\theta)$")
    ax.set_xticks(canvas.QUARTER_TURNS, canvas.QUARTER_LABELS)
    canvas.integer_ticks(ax.yaxis)
    ax.set(xlim=(0, math.tau), xlabel=f"angle $\\theta{subscript}$", ylabel=label)
    return ax
