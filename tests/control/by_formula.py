"""The gates of the generating set, applied from their formulas with no engine."""

import numpy as np
from scipy.special import jv

import shared_core as sc

ORDERS = np.arange(-12, 13)
# Dropping smaller amplitudes keeps a state of many rotors short.
DROPPED = 1e-8


def _merged(labels, values):
    low = labels.min(axis=0)
    codes = np.ravel_multi_index((labels - low).T, labels.max(axis=0) - low + 1)
    _, first, places = np.unique(codes, return_index=True, return_inverse=True)
    sums = np.bincount(places, values.real) + 1j * np.bincount(places, values.imag)
    return labels[first][abs(sums) > DROPPED], sums[abs(sums) > DROPPED]


def _on_qubits(matrix, qubits, labels, values, where=True):
    powers = 1 << np.arange(len(qubits))[::-1]
    columns, size = labels[:, qubits] @ powers, len(matrix)
    weights = np.where(where, matrix[:, columns], np.eye(size)[:, columns])
    images = np.tile(labels, (size, 1, 1))
    images[:, :, qubits] = (np.arange(size)[:, None] // powers % 2)[:, None]
    return _merged(images[weights != 0], (weights * values)[weights != 0])


def from_zero(circuit):
    """The amplitudes that a compiled circuit makes from all wires at 0."""
    n = circuit.num_qubits
    labels = np.zeros((1, n + circuit.num_rotors), int)
    values = np.exp([1j * circuit.global_phase])
    for item in circuit:
        gate, qubits, rotors = item.gate, list(item.qubits), [n + j for j in item.rotors]
        ell = labels[:, rotors[0]] if rotors else None
        match gate:
            case sc.QubitGate():
                labels, values = _on_qubits(gate.matrix(), qubits, labels, values)
            case sc.Gamma():
                for qubit, letter in zip(qubits, gate.pauli, strict=True):
                    pauli, odd = sc.QubitGate(letter).matrix(), labels[:, rotors[0]] % 2
                    labels, values = _on_qubits(pauli, [qubit], labels, values, odd)
            case sc.Cosine():
                spread = np.outer((-1j) ** ORDERS * jv(ORDERS, gate.t), values)
                images = np.tile(labels, (len(ORDERS), 1, 1))
                images[:, :, rotors[0]] += ORDERS[:, None]
                kept = abs(spread) > DROPPED / 100
                labels, values = _merged(images[kept], spread[kept])
            case sc.RotorZ():
                values = values * np.exp(1j * gate.phi * ell)
            case sc.QUAD():
                values = values * np.exp(0.5j * gate.alpha * ell * (ell + 1))
            case sc.RotorX():
                ell += gate.m
            case sc.PAR():
                ell *= -1
            case sc.SUM():
                labels[:, rotors[1]] += gate.k * ell
            case _:
                raise NotImplementedError(gate)
    rows = zip(labels.tolist(), values, strict=True)
    return {(tuple(row[:n]), tuple(row[n:])): value for row, value in rows}
