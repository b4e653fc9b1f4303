"""A type checker knows what each form of a call returns."""

from mypy import api

PROGRAM = """
from typing import assert_type

import numpy as np

import qiskit_rotor as qr
import shared_core as sc
from shared_core.gauge import Lattice, Model

c, h, points = sc.Circuit(cutoffs=[3]), sc.cos(0), {"t": [1.0, 2.0]}


def mean(state: sc.State) -> float:
    return state.circular_mean(0)


assert_type(sc.Gamma(), sc.Gamma)
assert_type(qr.RotorRegister(3), qr.RotorRegister)
assert_type(sc.simulate(c, method="dense", seed=1), sc.State)
assert_type(sc.simulate(c, method="density_matrix", tolerance=None), sc.MixedState)
assert_type(sc.sweep(c, points), list[sc.State])
assert_type(sc.sweep(c, points, shots=5, seed=1), list[dict[str, np.ndarray]])
assert_type(sc.sweep(c, points, [h, h], trajectories=5), np.ndarray)
assert_type(sc.sweep(c, points, mean), list[float])
assert_type(sc.trajectories(c, 5, method="dense"), list[sc.State])
assert_type(sc.trajectories(c, 5, h), np.ndarray)
assert_type(sc.trajectories(c, 5, mean), list[float])

model, state = Model(Lattice.square(sites=(2, 2)), cutoff=1), sc.momentum_state(0, 3)
assert_type(sc.spectrum(h, cutoffs=[3], k=2), np.ndarray)
assert_type(sc.spectrum(h, 0, [3], states=True), tuple[np.ndarray, list[sc.State]])
assert_type(sc.evolve(h, state, [1.0], start=0.5), list[sc.State])
assert_type(sc.evolve([h, (h, np.cos)], state, [1.0], observables=h, max_step=0.1), np.ndarray)
assert_type(sc.evolve(h, state, [1.0], observables=[h, h]), np.ndarray)
assert_type(sc.evolve(h, state, [1.0], observables={"a": h}), dict[str, np.ndarray])
assert_type(model.evolve([1.0]), list[sc.State])
assert_type(model.evolve([1.0], "vacuum", observables=h), np.ndarray)
assert_type(model.evolve([1.0], observables={"a": h}), dict[str, np.ndarray])
assert_type(model.postselect([[0] * 8]), np.ndarray)
"""
WRONG = "assert_type(c, int)"


def test_results_have_their_types(tmp_path):
    (path := tmp_path / "program.py").write_text(PROGRAM + WRONG, encoding="utf-8")
    # With no option of its own, this shares its cache with `make lint`.
    report, errors, _ = api.run([str(path)])
    found = [line for line in report.splitlines() if "program.py:" in line]
    assert len(found) == 1, report + errors
    assert 'is of type "Circuit", not "int"' in found[0]
