"""Circuit diagrams, as a picture, as text or as LaTeX."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, get_args, overload

from shared_core.basics import checks
from shared_core.basics.typesetting import Label, verbatim
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.diagram import layout
from shared_core.circuit.diagram.quantikz import as_quantikz
from shared_core.circuit.diagram.text import as_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Output = Literal["mpl", "text", "quantikz"]
_MAX_INSTRUCTIONS = 1000
_MAX_ROWS = 400


def _names(drawn: Circuit, labels: Any) -> list[Label]:
    names = layout.wire_names(drawn.num_qubits, drawn.cutoffs)
    if labels is None:
        return names
    if len(labels := checks.sequence("labels", labels)) != len(names):
        raise ValueError(
            f"labels is {checks.brief(labels)}; give one for each of {len(names)} wires"
        )
    return [name if isinstance(name, Label) else verbatim(str(name)) for name in labels]


@overload
def circuit(
    circuit: Circuit,
    ax: Axes | None = None,
    labels: Sequence[Any] | None = None,
    fold: int = 120,
    output: Literal["mpl"] = "mpl",
) -> Axes: ...


@overload
def circuit(
    circuit: Circuit,
    ax: None = None,
    labels: Sequence[Any] | None = None,
    fold: int = 120,
    *,
    output: Literal["text", "quantikz"],
) -> str: ...


def circuit(
    circuit: Circuit,
    ax: Axes | None = None,
    labels: Sequence[Any] | None = None,
    fold: int = 120,
    output: Output = "mpl",
) -> Axes | str:
    """A diagram with a thin line for a qubit, a heavy one for a rotor and a double one for a key.

    Gates are in the paper's notation. For an SDK's circuit, use ``qiskit_rotor.draw`` or
    ``cirq_rotor.draw``.

    Args:
        circuit: A core circuit.
        ax: The axes to draw on. The diagram shrinks to fit them.
        labels: A name for each qubit, then for each rotor. It is shown as it is typed.
        fold: How many characters wide the diagram may get as text, before it goes on below. Every
            output folds at the same gates.
        output: "mpl" draws with Matplotlib and returns the axes. "text" and "quantikz" return a
            string, the latter for a LaTeX document that uses the package of that name.

    Example:
        >>> from shared_core import CShift
        >>> shift = Circuit(qubits=1, cutoffs=[3])
        >>> shift.append(CShift(2), qubits=[0], rotors=[0])
        >>> print(circuit(shift, labels=["site", "link"], output="text"))
        site: ──────●─────
               ┌────┴───┐
        link: ━┥ X_R(2) ┝━
               └────────┘
    """
    checks.instance("circuit", circuit, Circuit, "for an SDK's circuit, use the adapter's draw")
    names, fold = _names(circuit, labels), checks.integer("fold", fold, 1)
    if isinstance(ax, str):
        raise TypeError(f"ax must be Matplotlib's axes, got {checks.brief(ax)}; pass it as output=")
    if checks.choice("output", output, get_args(Output)) != "mpl":
        if ax is not None:
            raise ValueError(f"output={output!r} returns a string and draws nothing; leave ax out")
        write = as_text if output == "text" else as_quantikz
        return write(layout.bands(list(circuit), circuit.cutoffs, names, fold))
    bands = []
    if len(circuit) <= _MAX_INSTRUCTIONS:
        bands = layout.bands(list(circuit), circuit.cutoffs, names, fold)
    if not bands or sum(len(band.margin) for band in bands) > _MAX_ROWS:
        raise ValueError(
            f"circuit is too large to draw: {circuit!r}; draw a part of it, with at most "
            f"{_MAX_INSTRUCTIONS} instructions and {_MAX_ROWS} rows, or pass output='text'"
        )
    # This loads Matplotlib, which text does not need.
    from shared_core.plots.circuit_picture import draw

    return draw(bands, ax)
