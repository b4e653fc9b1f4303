"""Cirq's standard gates, and what a noise model knows each of them as.

standard_gates.json has what `from_cirq` made of each in the first release. Never rewrite it.
"""

import cirq
import numpy as np
import sympy

T = sympy.Symbol("t")
ROTATION, MATRIX, CONTROLLED, NAMELESS = "PauliRotation", "QubitGate", "Controlled", None

# For each gate, what it goes by when raised to each of these powers.
EXPONENTS = (1, 0, 0.5, 0.37)
POWERS = {
    "X": ("X", "I", ROTATION, ROTATION),
    "Y": ("Y", "I", ROTATION, ROTATION),
    "Z": ("Z", "I", "S", ROTATION),
    "H": ("H", "I", MATRIX, MATRIX),
    "CX": ("CX", MATRIX, MATRIX, MATRIX),
    "CZ": ("CZ", MATRIX, MATRIX, MATRIX),
    "SWAP": ("SWAP", MATRIX, MATRIX, MATRIX),
    "ISWAP": (MATRIX,) * 4,
    "XX": (ROTATION,) * 4,
    "YY": (ROTATION,) * 4,
    "ZZ": (ROTATION,) * 4,
}

# For each label: the gate, a value for its symbol, and the name.
CASES = {
    f"{base}**{value}": (getattr(cirq, base) ** T, value, name)
    for base, names in POWERS.items()
    for value, name in zip(EXPONENTS, names, strict=True)
}
CASES |= {
    f"{rotation.__name__}({value:.2f})": (rotation(T), value, ROTATION)
    for rotation in (cirq.rx, cirq.ry, cirq.rz)
    for value in (0, 0.3, np.pi, 4 * np.pi)
}
CASES |= {
    label: (gate, 0, name)
    for label, (gate, name) in {
        "I": (cirq.I, "I"),
        "II": (cirq.IdentityGate(2), "I"),
        "wait": (cirq.WaitGate(cirq.Duration(nanos=5)), NAMELESS),
        "wait on two": (cirq.WaitGate(cirq.Duration(nanos=5), num_qubits=2), NAMELESS),
        "S": (cirq.S, "S"),
        "T": (cirq.T, "T"),
        "SDG": (cirq.S**-1, "SDG"),
        "TDG": (cirq.T**-1, "TDG"),
        "CCX": (cirq.CCX, CONTROLLED),
        "CCZ": (cirq.CCZ, CONTROLLED),
        "CSWAP": (cirq.CSWAP, CONTROLLED),
        "XI": (cirq.DensePauliString("XI"), "X"),
        "-XYZ": (cirq.DensePauliString("XYZ", coefficient=-1), NAMELESS),
        "XY phasor": (
            cirq.PauliStringPhasorGate(cirq.DensePauliString("XY"), exponent_neg=0.3),
            ROTATION,
        ),
        "X if 0": (cirq.ControlledGate(cirq.X, control_values=[0]), NAMELESS),
        "controlled H": (cirq.ControlledGate(cirq.H), CONTROLLED),
        "controlled root of X": (cirq.ControlledGate(cirq.X**0.5), NAMELESS),
        "ms": (cirq.ms(0.3), ROTATION),
        "matrix": (cirq.MatrixGate(np.array([[0.6, 0.8], [-0.8, 0.6]])), MATRIX),
        "qft": (cirq.QuantumFourierTransformGate(2), MATRIX),
        "gradient": (cirq.PhaseGradientGate(num_qubits=2, exponent=0.5), MATRIX),
        "permutation": (cirq.QubitPermutationGate([1, 2, 0]), MATRIX),
        "parallel": (cirq.ParallelGate(cirq.H, 2), MATRIX),
        "Clifford": (cirq.SingleQubitCliffordGate.X_sqrt, MATRIX),
        "interaction": (cirq.PauliInteractionGate(cirq.X, False, cirq.Y, True), MATRIX),
        "boolean": (cirq.BooleanHamiltonianGate(["a", "b"], ["a ^ b"], 0.3), MATRIX),
        "diagonal 3": (cirq.ThreeQubitDiagonalGate([0.1 * k**2 for k in range(8)]), MATRIX),
    }.items()
}
# With a symbol these become several core gates, which the core cannot join again once it is bound.
SPLIT = {
    "CCX**t": (cirq.CCX**T, 0.37, MATRIX),
    "CCZ**t": (cirq.CCZ**T, 1, CONTROLLED),
    "PhasedX": (cirq.PhasedXPowGate(phase_exponent=0.2, exponent=T), 0.37, MATRIX),
    "PhasedXZ": (
        cirq.PhasedXZGate(x_exponent=T, z_exponent=0.2, axis_phase_exponent=0.1),
        0.4,
        MATRIX,
    ),
    "FSim": (cirq.FSimGate(T, 0.2), 0.37, MATRIX),
    "PhasedFSim": (cirq.PhasedFSimGate(T, 0.1, 0.2, 0.3, 0.4), 0.37, MATRIX),
    "diagonal 2": (cirq.TwoQubitDiagonalGate([T, 0.1, 0.5, 0.2]), 0.37, MATRIX),
    "diagonal": (cirq.DiagonalGate([T, 0.1, 0.5, 0.2]), 0.37, MATRIX),
}
CASES |= SPLIT
CASES["givens"] = cirq.givens(T), 0.37, MATRIX


def circuits(label):
    """The gate on line qubits, with its symbol and without."""
    gate, value, _ = CASES[label]
    qubits = cirq.LineQubit.range(cirq.num_qubits(gate))
    circuit = cirq.Circuit(cirq.GateOperation(gate, qubits) if label == "XI" else gate.on(*qubits))
    return circuit, cirq.resolve_parameters(circuit, {"t": value})
