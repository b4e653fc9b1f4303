"""Values that come with labels, as pandas gives them, are read by those labels."""

import math
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest

import shared_core as sc
from shared_core import control, gauge, qpe

A, B = sc.Parameter("a"), sc.Parameter("b")
ENERGY = sc.momentum(0) ** 2 + 10 * sc.momentum(1) ** 2  # a²/2 + 5b²
TABLE = pd.DataFrame({"b": [2.0, 0.0], "a": [1.0, 3.0]}, index=[7, 4])
LABELLED = [
    pd.Series({"b": 2.0, "a": 1.0}),
    pd.Series({B: 2, A: 1}),
    TABLE.astype("float32").loc[7],
    next(TABLE.itertuples(index=False)),
    TABLE.to_records(index=False)[0],
]


def kicks(a=A, b=B):
    circuit = sc.Circuit(cutoffs=[None, None])
    circuit.append(sc.Cosine(a), rotors=[0])
    circuit.append(sc.Cosine(b), rotors=[1])
    return circuit


@pytest.mark.parametrize("values", LABELLED)
def test_parameters_are_bound_by_label(values):
    assert kicks().bind(values) == kicks(1.0, 2.0)
    assert sc.Cosine(A).bind(values) == sc.Cosine(1.0)
    assert (A - B).bind(values) == -1
    value, gradient = control.expectation_gradient(kicks(), ENERGY, values)
    assert np.allclose([value, *gradient], [20.5, 20, 1])


@pytest.mark.parametrize(
    "values", [pd.Series([1.0, 2.0]), pd.Series([1.0, 2.0], [9, 3]), namedtuple("P", "y x")(1, 2)]
)
def test_values_that_name_no_parameter_are_read_by_position(values):
    assert kicks().bind(values) == kicks(1.0, 2.0)


def test_wrong_labels_are_refused():
    assert kicks().bind(pd.Series({"b": 2.0})) == kicks(A, 2.0)
    with pytest.raises(ValueError, match=r"names \['c'\]"):
        kicks().bind(pd.Series({"c": 2.0, "a": 1.0}))
    with pytest.raises(ValueError, match="repeats the label 'a'"):
        kicks().bind(pd.Series([1.0, 2.0], ["a", "a"]))
    with pytest.raises(TypeError, match="times must be a sequence, got a DataFrame"):
        sc.evolve(sc.cos(0), sc.momentum_state(0, 2), pd.DataFrame([0.5, 1.0]))
    with pytest.raises(TypeError, match="initial is a Series with labels"):
        sc.simulate(sc.Circuit(cutoffs=[1]), pd.Series({-1: 1, 0: 0, 1: 0}))


@pytest.mark.parametrize(
    "points",
    [
        TABLE,
        [row for _, row in TABLE.iterrows()],
        list(TABLE.itertuples(index=False)),
        TABLE.to_records(index=False),
        pd.Series(TABLE.to_dict("records"), [5, 2]),
        TABLE[["a", "b"]].values,
    ],
)
def test_a_sweep_takes_the_rows_of_a_table(points):
    assert np.allclose(sc.sweep(kicks(), points, ENERGY), [20.5, 4.5])


def test_a_series_of_lists_is_a_grid():
    assert np.allclose(sc.sweep(kicks(), pd.Series({"b": [0, 2], "a": [1]}), ENERGY), [0.5, 20.5])


def conditioned(when):
    circuit = sc.Circuit(cutoffs=[3, 3])
    circuit.measure("m", rotors=[0, 1])
    circuit.measure("s", rotors=[0])
    circuit.append(sc.RotorX(1), rotors=[0], when=when)
    return circuit


def model(**arguments):
    return gauge.Model(gauge.Lattice.square(sites=(2, 2)), cutoff=1, **arguments)


@pytest.mark.parametrize(
    ("build", "table"),
    [
        (sc.PrepareRotor, {1: 0.6, -1: 0.8}),
        (sc.MomentumPhase, {2: 0.3, -1: 0.5}),
        (sc.MomentumSelect, {1: np.eye(2)[::-1], 0: np.eye(2)}),
        (lambda t: qpe.circuit(np.eye(2), t), {1: 0.6, 0: 0.8}),
        (sc.cos, {1: 2, 0: -1}),
        (lambda t: sc.State.from_amplitudes(t, [2]).amplitudes(), {((), (1,)): 1}),
        (lambda t: control.fidelity_gradient(kicks(1, 0), t, [])[0], {((), (1, 0)): 1}),
        (conditioned, {"s": 1}),
        (lambda t: model(charges=t), {3: 1, 0: -1}),
        (lambda t: model(charges=t), {3: 1, 2: 0, 0: -1, 1: 0}),
        (lambda t: model(phases=t, background=t), {3: 0.1, 2: 0.2, 1: 0.3, 0: 0.4}),
    ],
)
def test_a_series_serves_as_a_mapping(build, table):
    assert build(pd.Series(list(table.values()), pd.Index(table, tupleize_cols=False))) == build(
        table
    )


@pytest.mark.parametrize(
    "build",
    [
        lambda row: sc.Circuit(cutoffs=row),
        lambda row: sc.simulate(sc.Circuit(2, [1, 1]), (row, row)).amplitudes(),
        lambda row: conditioned({"m": row}),
    ],
)
def test_a_series_over_wires_may_come_in_any_order(build):
    assert build(pd.Series({1: 0, 0: 1})) == build([1, 0]) != build([0, 1])


def test_a_column_of_values_keeps_its_order():
    column = pd.Series([2.0, 1.0], [1, 0])
    assert np.allclose(sc.sweep(kicks(b=0), {"a": column}, ENERGY), [2, 0.5])
    found = gauge.scan(model(), ["energy"], g2=column)["energy"]
    assert np.allclose(found, [model(g2=g2).energies()[0] for g2 in (2, 1)])
    assert model(phases=pd.Series([1, 2, 3, 4], [2, 4, 6, 8])).phases == (1, 2, 3, 4)


def test_converge_compares_a_series_by_label():
    def calculation(cutoff):
        return pd.Series([1.0, math.pi], ["x", "y"] if cutoff % 2 else ["y", "x"])

    with pytest.warns(sc.ConvergenceWarning):
        assert sc.converge(calculation, [1, 2, 3]).rows[-1].change == math.pi - 1
