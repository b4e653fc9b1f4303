import collections
import io
import math
import pickle

import cirq
import numpy as np
import pandas as pd
import pytest
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter
from qiskit.visualization import plot_histogram

import cirq_rotor as cr
import qiskit_rotor as qr
import shared_core as sc

ROWS = np.random.default_rng(1).integers(-2, 3, (500, 2))


@pytest.mark.parametrize("form", [np.array, np.int8, np.float32, pd.DataFrame, np.ndarray.tolist])
def test_counts_are_those_of_the_rows(form):
    found = sc.counts(form(ROWS))
    assert found == collections.Counter(map(tuple, ROWS.tolist()))
    assert list(found) == sorted(found)


@pytest.mark.parametrize(
    ("samples", "wanted"),
    [
        ([3, -1, 3], {-1: 1, 3: 2}),
        ([[[0], [1]], [[0], [1]]], {((0,), (1,)): 2}),
        ([[2**70], [2**70 + 1], [2**70]], {(2**70,): 2, (2**70 + 1,): 1}),
        ([[np.nan], [0.5], [np.nan]], {(0.5,): 1, (math.nan,): 2}),
        (np.zeros((0, 2), dtype=int), {}),
    ],
)
def test_counts_of_other_shapes_and_values(samples, wanted):
    assert sc.counts(samples) == wanted


@pytest.mark.parametrize("samples", [{"m": ROWS}, ["01", "10"], 3, [[1j]], None])
def test_what_is_not_samples_is_refused(samples):
    with pytest.raises(TypeError, match="samples"):
        sc.counts(samples)


def test_qiskit_plots_counts_as_they_are():
    figure = plot_histogram(sc.counts([[0, -2], [1, 10], [0, -2], [1, 9]]))
    figure.savefig(io.BytesIO(), dpi=20)
    (ax,) = figure.axes
    assert [label.get_text() for label in ax.get_xticklabels()] == ["(0, -2)", "(1, 9)", "(1, 10)"]
    assert [bar.get_height() for bar in ax.patches] == [2, 1, 1]


def test_an_unused_code_and_a_failed_postselection_stay_visible():
    site, flag = QuantumRegister(2, "site"), QuantumRegister(1, "flag")
    qc = QuantumCircuit(link := qr.RotorRegister(3, "link"), site, flag)
    qr.measure(qc, [site[1], link], key="m")
    qr.postselect(qc, flag[0], values=0)
    with pytest.warns(qr.UnusedCodeWarning):
        decoded = qr.decode(qc, {"0 1101": 2, "0 1000": 1, "1 0000": 4})
    counts, frame = decoded.counts("m"), decoded.to_dataframe()
    assert counts == decoded.counts() == pickle.loads(pickle.dumps(counts))
    assert repr(counts) == "{(0, -4): 1, (1, -2): 2}  # and 4 discarded by post-selection"
    assert [bar.get_height() for bar in plot_histogram(counts).axes[0].patches] == [1, 2]
    columns = {"site[1]": [1, 1, 0], "link": [-2, -2, -4], "valid": [True, True, False]}
    assert frame.to_dict("list") == columns
    assert frame.attrs["discarded"] == 4
    assert "4 discarded" in str(frame)
    with pytest.raises(ValueError, match="'m'"):
        decoded.counts("n")


def test_the_points_of_a_pub_index_the_rows():
    qc = QuantumCircuit(q := QuantumRegister(1, "q"))
    qc.rx(Parameter("t"), 0)
    qr.measure(qc, q, key="m")
    decoded = qr.decode(qc, qr.RotorSampler().run([(qc, [[0], [np.pi]])], shots=3).result()[0])
    assert decoded.to_dataframe().groupby("point")["q"].sum().tolist() == [0, 3]
    with pytest.raises(ValueError, match="count one point"):
        decoded.counts("m")


@pytest.mark.parametrize("lower", [False, True])
def test_cirqs_wires_name_the_columns(lower):
    a, b, link = cirq.NamedQubit("a"), cirq.NamedQubit("valid"), cr.Rotor("link", 2)
    circuit = cirq.Circuit(
        [cirq.X(a), cr.RotorX(-1).on(link), cr.measure(link, a, key="m"), cirq.measure(b, key="b")],
        [cr.RotorX(-1).on(link), cr.measure(link, a, key="m")],
    )
    lowered = cr.to_qubits(circuit)
    result = cirq.Simulator(seed=1).run(lowered.circuit if lower else circuit, repetitions=2)
    decoded = lowered.decode(result) if lower else cr.decode(circuit, result)
    row = {"m[0]:link": -1, "m[0]:a": 1, "m[1]:link": -2, "m[1]:a": 1, "b:valid": 0, "valid": True}
    assert decoded.to_dataframe().to_dict("records") == [row] * 2
    assert decoded.counts("m") == {((-1, 1), (-2, 1)): 2}
    assert list(decoded.to_dataframe("b")) == ["b:valid", "valid"]


def test_a_result_with_no_names_is_listed_by_key():
    decoded = qr.Decoded({"m": ROWS}, np.ones(len(ROWS), dtype=bool))
    del vars(decoded)["wires"]  # as in a pickle of the first release
    assert list(decoded.to_dataframe()) == ["m[0]", "m[1]", "valid"]


def test_one_simulated_shot_is_one_row():
    circuit = cirq.Circuit(cr.RotorX(-1).on(link := cr.Rotor("link", 2)), cr.measure(link, key="m"))
    decoded = cr.decode(circuit, cirq.Simulator().simulate(circuit))
    assert decoded.counts() == {(-1,): 1}
    assert decoded.to_dataframe().to_dict("list") == {"link": [-1], "valid": [True]}
