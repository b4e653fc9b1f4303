"""Each way to hold amplitudes applies an operator as its matrix does."""

import numpy as np
import pytest

import shared_core as sc
from shared_core.states.state import UNTRACKED
from tests.reference import operator_matrix

L, M = sc.momentum(0), sc.momentum(1)
OPERATOR = sc.pauli("Y") * sc.shift(0, 2) * L + (M - 0.5) ** 2 + 1j * sc.cos({0: 1, 1: -1})


@pytest.mark.parametrize("method", ["dense", "sparse", "clifford"])
@pytest.mark.parametrize("cutoffs", [(None, None), (1, None), (2, 1)])
def test_the_image_is_cut_only_at_the_cutoffs(method, cutoffs):
    circuit = sc.Circuit(1, [None, None])
    circuit.append(sc.PrepareRotor({-1: 0.6, 1: 0.8j}), rotors=[0])
    circuit.append(sc.QubitGate("H"), [0])
    circuit.append(sc.SUM(1), rotors=[0, 1])
    state, wide = sc.simulate(circuit, method=method), [4, 4]
    expected = (operator_matrix(OPERATOR, 1, wide) @ state.to_array(wide).ravel()).reshape(2, 9, 9)
    inside = [np.abs(sc.momenta(4)) <= (cutoff or 4) for cutoff in cutoffs]
    image = sc.State(state._data.applied(OPERATOR, cutoffs), cutoffs, UNTRACKED)
    np.testing.assert_allclose(image.to_array(wide), expected * np.outer(*inside), atol=1e-14)
