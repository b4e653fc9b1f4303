"""Every use of behaviour that Cirq keeps private or does not document.

tests/cirq_adapter/test_compat.py checks each assumption against the installed Cirq.
"""

from __future__ import annotations

import copy

import cirq
import numpy as np


def simulator_entropy(simulator: cirq.SimulatorBase) -> np.ndarray:
    """A seed drawn from a simulator's generator, which is a RandomState before Cirq 1.8."""
    return simulator._prng.choice(2**31, size=4)


def reseeded(simulator: cirq.SimulatorBase, seed: np.ndarray) -> cirq.SimulatorBase:
    """A copy of a simulator with all its options and a new seed, which only a constructor takes."""
    twin = copy.copy(simulator)
    twin._prng = cirq.Simulator(seed=np.random.RandomState(seed))._prng
    return twin
