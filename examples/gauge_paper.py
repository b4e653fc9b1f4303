"""Redraw both gauge figures of the paper, and print each number it quotes beside ours.

The paper is Hybrid Qubit–Rotor Quantum Systems (Luo, Kushwaha, Tirfe and Bakalov, 2026).

    python examples/gauge_paper.py [--output DIRECTORY]
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import shared_core as sc
from shared_core import gauge

MODEL = gauge.Model(gauge.Lattice.square(sites=(3, 2)), g2=1.0, mass=1.5, kappa=1.0)
INVERSE_COUPLINGS = np.logspace(-2, 1, 55)
TIMES = np.linspace(0, 8, 241)
STATIC_CUTOFFS = (1, 2, 3, 4, 6)
DYNAMIC_CUTOFFS = (1, 2, 3, 4)
GAP_TICKS = (2, 5, 10, 20, 50)

# The name of each observable in the table, and its label in the figures.
LABELS = {
    "plaquette": ("W", r"$\overline{W}$"),
    "gap": ("gap", r"$\Delta$"),
    "electric": ("E^2", r"$\langle E^2\rangle_\mathrm{link}$"),
    "correlation": ("C12", r"$C_{12}$"),
    "imbalance": ("I_M", r"$I_M$"),
    "boundary_occupation": ("boundary occupation", r"$\overline{p}_{\partial L}$"),
}
STATIC_PANELS = ("plaquette", "gap", "electric")
DYNAMIC_PANELS = ("plaquette", "correlation", "imbalance", "boundary_occupation")


def by_cutoff(results, cutoffs):
    return {name: dict(zip(cutoffs, rows, strict=True)) for name, rows in results.items()}


def ground_states():
    """Each observable against the coupling, for each cutoff."""
    names = [*STATIC_PANELS, "boundary_occupation", "dimension"]
    results = gauge.scan(MODEL, names, cutoff=STATIC_CUTOFFS, g2=1 / INVERSE_COUPLINGS)
    return by_cutoff(results, STATIC_CUTOFFS)


def dynamics():
    """Each observable against time, for each cutoff."""
    observables = {name: name for name in DYNAMIC_PANELS}
    observables["norm"] = lambda _, state: state.overlap(state).real ** 0.5
    observables["fermions"] = sum((1 + sc.pauli("Z", [site])) / 2 for site in range(6))
    results = gauge.scan(MODEL, observables, times=TIMES, cutoff=DYNAMIC_CUTOFFS)
    return by_cutoff(results, DYNAMIC_CUTOFFS)


def static_numbers(static):
    for cutoff, quoted in zip(STATIC_CUTOFFS, (90, 302, 634, 1086, 2350), strict=True):
        yield f"sector dimension, L={cutoff}", quoted, static["dimension"][cutoff][0]
    strong, anywhere = (1.34e-8, 4.69e-10, 7.23e-9), (2.25e-2, 1.57e-1, 5.79e-1)
    for name, first, second in zip(STATIC_PANELS, strong, anywhere, strict=True):
        change = np.abs(static[name][4] - static[name][6])
        what = f"max change of {LABELS[name][0]}, L=4 to 6"
        yield f"{what}, 1/g^2 <= 1", first, change[INVERSE_COUPLINGS <= 1].max()
        yield f"{what}, any g", second, change.max()
        yield "    at 1/g^2", 10, INVERSE_COUPLINGS[change.argmax()]
    for cutoff, quoted in ((4, 1.05e-2), (6, 6.72e-4)):
        ours = static["boundary_occupation"][cutoff].max()
        yield f"max boundary occupation over g, L={cutoff}", quoted, ours


def dynamic_numbers(dynamic):
    for low, row in ((2, (1.33e-2, 1.18e-2, 4.72e-3)), (3, (9.99e-5, 2.28e-4, 3.54e-5))):
        for name, quoted in zip(DYNAMIC_PANELS[:3], row, strict=True):
            change = np.abs(dynamic[name][low] - dynamic[name][low + 1]).max()
            yield f"max change of {LABELS[name][0]}(t), L={low} to {low + 1}", quoted, change
    for cutoff, quoted in ((3, 7.60e-5), (4, 2.84e-7)):
        ours = dynamic["boundary_occupation"][cutoff].max()
        yield f"max boundary occupation over t, L={cutoff}", quoted, ours


def comparison(static, dynamic):
    """Rows (quantity, the paper's value, ours), printed to the paper's digits."""
    rows = []
    for what, quoted, ours in (*static_numbers(static), *dynamic_numbers(dynamic)):
        style = "g" if isinstance(quoted, int) else ".2e"
        rows.append((what, format(quoted, style), format(ours, style)))
    return rows


def rounding_errors(dynamic):
    """Rows (quantity, the paper's value, ours) that depend on the solver, so need not agree."""
    norms, fermions = (np.array(list(dynamic[key].values())) for key in ("norm", "fermions"))
    return [
        ("max error of the norm", 5.67e-13, np.abs(norms - 1).max()),
        ("max error of the fermion number", 1.70e-12, np.abs(fermions - 3).max()),
    ]


def draw(results, panels, x, xlabel, shape):
    figure = Figure(figsize=(4 * shape[1], 3.2 * shape[0]), layout="constrained")
    for axes, name, letter in zip(figure.subplots(*shape).flat, panels, "abcd", strict=False):
        styles = (":", "-.", (0, (5, 1)), "--", "-")
        for (cutoff, y), style in zip(results[name].items(), styles, strict=False):
            axes.plot(x, y, linestyle=style, label=f"$L={cutoff}$", zorder=10 - cutoff)
        axes.set(xlabel=xlabel, ylabel=LABELS[name][1])
        axes.set_title(f"({letter})", loc="left")
    figure.legend(handles=figure.axes[0].lines, loc="outside upper center", ncols=5, frameon=False)
    return figure


def save_figures(static, dynamic, directory):
    directory.mkdir(parents=True, exist_ok=True)
    first = draw(static, STATIC_PANELS, INVERSE_COUPLINGS, "$g^{-2}$", (1, 3))
    for axes in first.axes:
        axes.set_xscale("log")
        axes.axvline(1, color="grey", linestyle=":", linewidth=1)
    first.axes[1].set_yscale("log")
    first.axes[1].set_yticks(GAP_TICKS, map(str, GAP_TICKS))
    first.axes[1].tick_params(which="minor", labelleft=False)
    second = draw(dynamic, DYNAMIC_PANELS, TIMES, "$t$", (2, 2))
    second.axes[3].set(yscale="log", ylim=(1e-10, 1))
    paths = directory / "gauge_ground_state.png", directory / "gauge_dynamics.png"
    for figure, path in zip((first, second), paths, strict=True):
        figure.savefig(path, dpi=150)
    return paths


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--output", type=Path, default=Path("figures"), help="where figures go")
    output = parser.parse_args().output
    static, dynamic = ground_states(), dynamics()
    rows = comparison(static, dynamic)
    print(f"{'':44}{'paper':>10}{'ours':>10}")
    for what, quoted, ours in rows:
        print(f"{what:44}{quoted:>10}{ours:>10}{'' if quoted == ours else '  DIFFERS'}")
    print("\nRounding errors, which depend on the solver:")
    for what, quoted, ours in rounding_errors(dynamic):
        print(f"{what:44}{quoted:10.2e}{ours:10.2e}")
    print("\nWrote", *save_figures(static, dynamic, output))
    return int(any(quoted != ours for _, quoted, ours in rows))


if __name__ == "__main__":
    sys.exit(main())
