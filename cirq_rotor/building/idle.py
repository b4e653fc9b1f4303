"""The identity that keeps an idle wire in a circuit."""

from __future__ import annotations

import cirq

from cirq_rotor.storage import Serializable


class IdleGate(Serializable, cirq.IdentityGate):
    """Equal to Cirq's identity, but put in by this library, so that a core noise model skips it."""


def idle(*wires: cirq.Qid) -> cirq.Operation:
    """Nothing, on these wires."""
    return IdleGate(qid_shape=cirq.qid_shape(wires)).on(*wires)
