"""Print the paper's three tables of Fourier transform resources, by counting built circuits.

python examples/qft_resources.py
"""

import math
import sys

from shared_core import qft

SIZES = [(1, 2), (2, 2), (3, 1), (3, 2), (4, 3), (5, 4)]
NAMES = ["MQR", "CShift", "QubitGate", "ConditionalPhase", "CPHS"]


def table(title, headings, row):
    print(f"\n{title}\n s  r  " + "  ".join(headings))
    for bits, rotors in SIZES:
        cells = zip(row(bits, rotors), headings, strict=True)
        print(f"{bits:2} {rotors:2}  " + "  ".join(f"{cell:{len(text)}}" for cell, text in cells))


def constructions(bits, rotors):
    binary, code = qft.binary(bits * rotors), qft.AngleCode(2**bits, kappa=4)
    mixed, local = qft.angle_momentum(code, rotors), qft.angle_to_momentum(code)
    return (
        len(binary),
        sum(len({qubit // bits for qubit in item.qubits}) > 1 for item in binary),
        sum(item.gate == local for item in mixed),
        qft.resources(mixed).couplings,
        qft.resources(qft.momentum_code(bits, rotors)).couplings,
    )


def instructions(bits, rotors):
    sheet = qft.resources(qft.momentum_code(bits, rotors))
    formula = rotors * (6 * bits + 5 * (bits // 2) - 1) + math.comb(rotors, 2)
    transfer = qft.resources(qft.transfer(bits, rotors)).counts
    counts = [sheet.counts.get(name, 0) for name in NAMES]
    return *counts, sheet.instructions, formula, transfer["MQR"], transfer["CShift"]


def bits_read(gate, bits):
    """The bits of the momentum that an MQR's angle depends on."""
    angles = [gate.theta.get(ell, 0) for ell in range(2**bits)]
    return tuple(
        j for j in range(bits) if any(a != angles[ell ^ 1 << j] for ell, a in enumerate(angles))
    )


def main():
    headings = ["N_bin", "binary cross phases", "F(A->M)", "mixed phases", "CPHS"]
    table("Three constructions on r blocks of s bits", headings, constructions)
    headings = ["MQR", "CShift", " H", "cond. phase", "CPHS", "N_rot", "paper's N_rot"]
    table(
        "The compiled transform, and one transfer",
        [*headings, "transfer MQR", "CShift"],
        instructions,
    )

    circuit = qft.momentum_code(bits=3, rotors=2)
    print(f"\nThe 64-point transform, with N_d = {len(qft.momentum_code(bits=3))} gates a rotor")
    print(qft.resources(circuit))
    patterns = {bits_read(item.gate, 3) for item in circuit if item.name == "MQR"}
    print("The MQR gates read the bits", ", ".join(str(set(bits)) for bits in sorted(patterns)))


if __name__ == "__main__":
    # A gate's label may have a letter that the encoding of a pipe lacks.
    sys.stdout.reconfigure(errors="backslashreplace")
    main()
