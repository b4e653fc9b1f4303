import io

import cirq
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import Normalize
from qiskit import QuantumCircuit, QuantumRegister
from scipy.special import i0

import cirq_rotor as cr
import qiskit_rotor as qr
import shared_core as sc
from shared_core import gauge, plots
from tests.storage import samples

CAT = sc.State.from_amplitudes({((1,), (0, -2)): 0.6, ((0,), (0, 1)): 0.8}, cutoffs=[0, 3])
CHAIN = gauge.Model(gauge.Lattice.square((4,)), cutoff=1)
TABLE = sc.converge(lambda cutoff: 10.0**-cutoff, [1, 2, 8, 9, 10])
PICTURES = {
    "bars": lambda **options: plots.momentum_bars(CAT, 1, **options),
    "angle": lambda **options: plots.angle_density(CAT, 1, **options),
    "wigner": lambda **options: plots.wigner(CAT, 1, **options),
    "lattice": lambda **options: plots.lattice(CHAIN, CHAIN.ground_state(), **options),
    "numbers": lambda **options: plots.lattice(CHAIN, **options),
    "convergence": lambda **options: plots.convergence(TABLE, **options),
    "circuit": lambda **options: plots.circuit(samples.circuit(), **options),
}


def texts(ax):
    return [text.get_text() for text in ax.texts]


@pytest.mark.parametrize("name", PICTURES)
def test_a_picture_takes_and_returns_labelled_axes(name):
    ax = pyplot.subplots()[1]
    assert PICTURES[name](ax=ax) is ax
    assert ax.get_xlabel() or "$q_{0}$" in texts(ax)
    PICTURES[name]().figure.savefig(io.BytesIO(), dpi=30)
    with pytest.raises(TypeError, match="ax must be"):
        PICTURES[name](ax=ax.figure)


def test_bars_stand_at_signed_momenta():
    bars = {bar.get_center()[0]: bar.get_height() for bar in plots.momentum_bars(CAT, 1).patches}
    assert (list(bars), list(bars.values())) == (
        pytest.approx([-2, 1]),
        pytest.approx([0.36, 0.64]),
    )


def test_each_of_a_few_bars_has_its_tick():
    state = sc.State.from_amplitudes({((), (-2,)): 0.6, ((), (6,)): 0.8}, cutoffs=[6])
    assert set(range(-2, 7)) <= set(plots.momentum_bars(state).get_xticks())


def test_a_huge_momentum_is_counted_from_an_origin():
    ax = plots.momentum_bars(sc.momentum_state(2**70))
    assert str(-(2**70)) in ax.get_xlabel()
    assert ax.patches[0].get_center()[0] == 0


def test_the_angle_density_is_that_of_von_mises():
    angles, density = plots.angle_density(sc.von_mises_state(3, angle=1)).lines[0].get_data()
    assert density == pytest.approx(np.exp(6 * np.cos(angles - 1)) / (2 * np.pi * i0(6)), abs=1e-9)


def test_the_wigner_function_of_a_momentum_state_is_one_row():
    values = plots.wigner(sc.momentum_state(-4)).collections[0].get_array()
    assert np.abs(values - np.array([[0], [1], [0]]) / (2 * np.pi)).max() < 1e-12


def test_a_flux_string_runs_between_two_charges():
    ax = plots.lattice(CHAIN, CHAIN.string_state([2, 1]))
    assert texts(ax) == ["1.00", "0", "-1.00", "+1.00", "0", *"0123"]
    assert ax.texts[0].get_position() == (1.5, 0)
    assert ax.patches[1].get_arrowstyle().arrow == "<|-"


def test_external_charges_are_marked():
    model = CHAIN.replace(charges={1: 1, 2: -1})
    ax = plots.lattice(model, model.ground_state())
    assert texts(ax)[-4:] == ["0", "1: q=+1", "2: q=-1", "3"]
    assert list(np.argsort(ax.collections[0].get_linewidth(), stable=True)) == [0, 3, 1, 2]


@pytest.mark.parametrize("sites", [(8,), (4, 2), (2, 2, 2)])
@pytest.mark.parametrize("size", [(6.4, 4.8), (3, 2)])
def test_a_lattice_fits_the_axes_it_is_given(sites, size):
    model = gauge.Model(gauge.Lattice.square(sites), mass=0.3, cutoff=1)
    ax = plots.lattice(model, model.ground_state(), pyplot.subplots(figsize=size)[1])
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    marks = ax.collections[0]
    radius = np.sqrt(marks.get_sizes()[0]) / 2 * ax.figure.dpi / 72
    assert all(
        ax.bbox.padded(-radius).contains(*xy) for xy in ax.transData.transform(marks.get_offsets())
    )


def test_a_periodic_chain_is_a_ring():
    sites = plots.lattice(gauge.Lattice.square((6,), periodic=True)).collections[0].get_offsets()
    assert np.ptp(np.hypot(*sites.T)) < 1e-12


def test_a_bare_lattice_shows_its_numbers():
    assert texts(plots.lattice(CHAIN.lattice)) == [*"012", *"0123"]
    with pytest.raises(TypeError, match=r"need its gauge\.Model"):
        plots.lattice(CHAIN.lattice, CHAIN.vacuum())


@pytest.mark.parametrize("name", ["wigner", "lattice"])
@pytest.mark.parametrize(
    ("style", "limits"),
    [
        ({"vmax": 0.1}, (-0.1, 0.1)),
        ({"vmin": -2}, (-2, 2)),
        ({"vmin": 0, "vmax": 3}, (0, 3)),
        ({"norm": Normalize(1, 2)}, (1, 2)),
    ],
)
def test_a_colour_scale_can_be_set(name, style, limits):
    marks = PICTURES[name](cmap="viridis", **style).collections[0]
    assert (marks.get_clim(), marks.get_cmap().name) == (limits, "viridis")


def test_a_style_for_bars_also_suits_a_wide_state():
    ax = plots.momentum_bars(sc.comb_state(50, width=100), width=1, color="red")
    assert ax.collections[0].get_color().tolist() == [[1, 0, 0, 1]]


def test_axes_in_place_of_the_rotor_are_pointed_out():
    with pytest.raises(TypeError, match="pass the axes as ax="):
        plots.momentum_bars(CAT, pyplot.subplots()[1])


def test_convergence_shows_each_change():
    cutoffs, changes = plots.convergence(TABLE).lines[0].get_data()
    assert list(cutoffs) == [2, 8, 9, 10]
    assert changes == pytest.approx([0.09, 0.01 - 1e-8, 9e-9, 9e-10])


def test_either_sdk_gets_one_wire_for_a_rotor():
    q, link = QuantumRegister(1, "a"), qr.RotorRegister(7, "link")
    qc = QuantumCircuit(q, link)
    qc.append(qr.CShift(2), [q[0], link])
    circuit = cirq.Circuit(cr.CShift(2).on(cirq.NamedQubit("a"), cr.Rotor("link", 7)))
    wanted = ["a", r"$\text{link}\ (L{=}7)$", "$X_R({2})$"]
    assert texts(qr.draw(qc)) == texts(cr.draw(circuit)) == wanted


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plots.momentum_bars(CAT, 2), "rotor"),
        (lambda: plots.wigner(sc.von_mises_state(1e6)), "rows can be drawn"),
        (lambda: plots.lattice(CHAIN, positions=[(0, 0)]), "each of the 4 sites"),
        (lambda: plots.circuit(sc.Circuit(2), labels=["a"]), "each of 2 wires"),
        (lambda: plots.circuit(sc.Circuit(1000)), "too large to draw"),
    ],
)
def test_bad_input_is_refused_before_a_figure_opens(call, message):
    with pytest.raises(ValueError, match=message):
        call()
    assert not pyplot.get_fignums()
