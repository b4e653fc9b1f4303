"""A string of flux on a Schwinger chain of 100 sites, from a Qiskit circuit of 397 qubits.

Two static charges stand 21 links apart. Light matter makes pairs that screen them, and the string
breaks. Heavy matter cannot, and the string stays.

    python examples/string_breaking.py
"""

import numpy as np

import qiskit_rotor as qr
import shared_core as sc
from shared_core import gauge

SITES, ENDS = 100, (39, 60)
STEP, STEPS, BOND = 0.4, 10, 32
SHADES = " .:-=+*#%@"


def circuit(mass):
    """The Trotter steps as a Qiskit circuit, and the state with a bare string."""
    lattice, charges = gauge.Lattice.square(sites=(SITES,)), {ENDS[0]: 1, ENDS[1]: -1}
    model = gauge.Model(lattice, g2=1.0, mass=mass, kappa=1.0, cutoff=3, charges=charges)
    step = qr.to_qiskit(model.trotter_circuit(STEP, steps=1, initial=None))
    return step, model.string_state(range(ENDS[0], ENDS[1] + 1))


def history(mass):
    """The state after each step."""
    step, state = circuit(mass)
    for _ in range(STEPS):
        yield (state := qr.simulate(step, initial=state, method="mps", bond=BOND, tolerance=0.05))


def main():
    for mass in (0.25, 2.5):
        print(f"\nmass {mass}\n   t  flux from site 29 to site 70{'':15}string  entropy  error <=")
        for count, state in enumerate(history(mass), 1):
            flux = np.array([state.expectation(sc.momentum(link)) for link in range(SITES - 1)])
            # Neighbouring links are averaged, since the vacuum's own flux alternates.
            smooth = (flux[29:70] + flux[30:71]) / 2
            picture = "".join(SHADES[round(9 * x)] for x in smooth.clip(0, 1))
            half = range(SITES // 2)
            print(
                f"{count * STEP:4.2f} |{picture}| {flux[slice(*ENDS)].mean():6.3f}"
                f"{state.entropy(half, half):9.3f}{state.truncation_error:10.1e}"
            )


if __name__ == "__main__":
    main()
