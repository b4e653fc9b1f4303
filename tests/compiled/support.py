"""Circuits whose every real argument is a parameter."""

import numpy as np

import shared_core as sc
from shared_core.engines.compiled.routine import Routine
from shared_core.gates.base import map_reals

# Each maps a parameter to an argument, and an argument back to the parameter.
_FORMS = [
    (lambda p: p, lambda value: value),
    (lambda p: -p / 4, lambda value: -4 * value),
    (lambda p: np.log(p) + 1, lambda value: np.exp(value - 1)),
]


def opened(circuit, forms=_FORMS):
    """A circuit with parameters, and the values at which it is this one."""
    result, values = sc.Circuit(circuit.num_qubits, circuit.cutoffs, sc.Parameter("phase")), {}

    def symbol(value):
        form, inverse = forms[len(values) % len(forms)]
        values[name := f"p[{len(values)}]"] = float(inverse(value))
        return form(sc.Parameter(name))

    for item in circuit:
        if item.name == "QuadraticPhase":
            # Its matrix has to stay symmetric.
            result.append(item.gate ** symbol(1.0), item.qubits, item.rotors)
        else:
            result.append(map_reals(item.gate, symbol), item.qubits, item.rotors)
    return result, values | {"phase": circuit.global_phase}


def left_out(monkeypatch):
    """A list that gains the name of each gate that goes through the dense engine."""
    names, usual = [], Routine._run_alone

    def noted(self, index, *more):
        names.append(self.gates[index][1].name)
        usual(self, index, *more)

    monkeypatch.setattr(Routine, "_run_alone", noted)
    return names
