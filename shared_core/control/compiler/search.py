"""The numerical search of `synthesize`, for a gate that has no construction."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, cast

from shared_core.basics.angles import exact_turns
from shared_core.circuit.rewriting import operations
from shared_core.control.compiler.budget import EPSILON, OutOfReach, slack
from shared_core.control.constructions import on_one_rotor
from shared_core.control.synthesis import SynthesisError, synthesize
from shared_core.control.targets import as_target, difference, images_of
from shared_core.gates import Gate
from shared_core.gates.criteria.products import GateProduct, chain

# The search aims under the goal, which must also cover the bounds of two simulations.
_MARGIN = 0.9


@dataclass(frozen=True)
class Searched:
    """A gate on one rotor and at most one qubit, for the momenta in a window."""

    gate: Gate
    window: range
    weight: ClassVar[float] = 20

    def within(self, goal: float) -> GateProduct:
        try:
            found = synthesize(self.gate, self.window, _MARGIN * goal).circuit.with_cutoffs([None])
        except SynthesisError as failure:
            raise SynthesisError(
                f"{self.gate.name} has no construction, and on the momenta {self.window[0]} … "
                f"{self.window[-1]} the search came only within {failure.best.error:.3g} of it, "
                f"not {goal:.3g}; narrow the window, or loosen the tolerance",
                failure.best,
            ) from None
        inputs = as_target(self.gate, self.window).inputs
        ours, our_bound = images_of(found, inputs)
        theirs, their_bound = images_of(on_one_rotor([self.gate], found.num_qubits, None), inputs)
        rounding = 16 * EPSILON * len(found) * len(inputs)
        if (error := difference(ours, theirs) + our_bound + their_bound + rounding) > goal:
            raise OutOfReach
        gates = tuple((item.gate, item.qubits, item.rotors) for item in operations(found, "it"))
        phase = exact_turns(cast(float, found.global_phase))
        return chain([GateProduct(gates, phase), slack(error)])
