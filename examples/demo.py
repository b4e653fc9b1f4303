"""Run the paper's three circuits on our engine, on Aer and on Cirq, and compare the answers."""

import time

import cirq
import numpy as np
from qiskit_aer import AerSimulator

import cirq_rotor as cr
import qiskit_rotor as qr
import shared_core as sc
from shared_core import gauge, qft, qpe

AGREEMENT = 1e-10


def on_engine(run: str, circuit: sc.Circuit, **options):
    # The three are compared at the same cutoffs, so the distance to infinite rotors is not asked.
    return getattr(sc, run)(circuit, tolerance=None, **options)


def on_aer(run: str, circuit: sc.Circuit, **options):
    return getattr(qr, run)(qr.to_qiskit(circuit), backend=AerSimulator(), **options)


def on_cirq(run: str, circuit: sc.Circuit, **options):
    simulator = cirq.Simulator(dtype=np.complex128)
    return getattr(cr, run)(cr.to_cirq(circuit), simulator=simulator, **options)


SIMULATORS = {"engine": on_engine, "Aer": on_aer, "Cirq": on_cirq}


def compare(title: str, circuit: sc.Circuit, describe) -> float:
    """Print one line for each simulator, and return the largest distance between their states."""
    print(f"\n{title} ({len(circuit)} instructions)")
    arrays = []
    for name, simulator in SIMULATORS.items():
        start = time.perf_counter()
        state = simulator("simulate", circuit)
        text = describe(state, simulator)
        print(f"  {name:6}  {text}   ({time.perf_counter() - start:.1f} s)", flush=True)
        arrays.append(state.to_array())
    distance = max(np.linalg.norm(array - arrays[0]) for array in arrays)
    print(f"  The states differ by at most {distance:.1e}, global phase included.")
    return distance


def gauge_hopping() -> float:
    model = gauge.Model(gauge.Lattice.square(sites=(3, 2)), g2=1.0, mass=1.5, kappa=1.0, cutoff=1)
    observables = {"W": model.plaquette(), "E^2": model.electric(), "I_M": model.imbalance()}

    def describe(state, simulator):
        return "   ".join(f"{n} = {state.expectation(op):.10f}" for n, op in observables.items())

    circuit = model.trotter_circuit(t=0.4, steps=2, order=2)
    return compare("Gauge hopping on the 2x1 strip at L = 1, to t = 0.4", circuit, describe)


def phase_estimation() -> float:
    phase, probe = 2.2, qpe.cosine_probe(cutoff=7)
    bell = sc.Circuit(qubits=2, cutoffs=[7])
    bell.append(sc.QubitGate("H"), qubits=[0])
    bell.append(sc.QubitGate("CX"), qubits=[0, 1])
    # The Bell state has XX = +1, so this unitary gives it the phase above.
    unitary = sc.PauliRotation("XX", -2 * phase).matrix()
    circuit = bell.compose(qpe.circuit(unitary, probe))

    def describe(state, simulator):
        angles = simulator("sample", circuit, shots=1000, seed=1)["phase"][:, 0]
        sampled = qpe.from_samples(angles, probe).phase
        return f"mean angle = {state.circular_mean(0):.10f}   from 1,000 shots: {sampled:.3f}"

    return compare(f"Phase estimation of a two-qubit unitary with phase {phase}", circuit, describe)


def fourier_transform() -> float:
    number = 29
    circuit = sc.Circuit(qubits=1, cutoffs=[7, 7])
    for rotor, digit in enumerate(divmod(number, 8)):
        circuit.append(sc.RotorX(digit), rotors=[rotor])
    circuit = circuit.compose(qft.momentum_code(bits=3, rotors=2))
    expected = np.fft.ifft(np.eye(64)[number], norm="ortho")

    def describe(state, simulator):
        # The output has its least significant digit on rotor 0.
        found = state.to_array()[0, :8, :8].T.ravel()
        error = np.linalg.norm(found - expected)
        return f"<1|F|{number}> = {found[1]:.10f}   distance to NumPy's FFT: {error:.0e}"

    return compare(f"The 64-point Fourier transform of |{number}> on two rotors", circuit, describe)


def main() -> None:
    print("The first run compiles the kernels, and later runs are quicker.")
    distance = max(gauge_hopping(), phase_estimation(), fourier_transform())
    if not distance <= AGREEMENT:
        raise SystemExit(f"\nThe simulators disagree by {distance:.1e}, more than {AGREEMENT}.")
    print(f"\nAll three circuits agree on all three simulators to {AGREEMENT}.")


if __name__ == "__main__":
    main()
