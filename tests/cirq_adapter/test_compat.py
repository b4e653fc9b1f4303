"""Each assumption that `cirq_rotor._compat` makes about the installed Cirq."""

import cirq
import numpy as np
import pytest

from cirq_rotor import _compat
from tests.cirq_adapter.support import Q

COINS = cirq.Circuit(cirq.H(Q[0]), cirq.measure(Q[0], key="m"))
each_simulator = pytest.mark.parametrize(
    "kind", [cirq.Simulator, cirq.DensityMatrixSimulator, cirq.CliffordSimulator]
)


def tosses(simulator):
    return simulator.run(COINS, repetitions=64).measurements["m"].tolist()


@each_simulator
def test_entropy_follows_the_simulators_seed(kind):
    simulator = kind(seed=3)
    first, second = (_compat.simulator_entropy(simulator).tolist() for _ in range(2))
    assert second != first == _compat.simulator_entropy(kind(seed=3)).tolist()


@each_simulator
def test_a_reseeded_copy_is_as_if_built_with_that_seed(kind):
    original, seed = kind(seed=3), np.arange(4)
    assert tosses(_compat.reseeded(original, seed)) == tosses(
        kind(seed=np.random.RandomState(seed))
    )
    assert tosses(original) == tosses(kind(seed=3))
