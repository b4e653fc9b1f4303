"""A slow simulator of density matrices, with a matrix for every history, and circuits for it."""

import itertools

import numpy as np
from scipy.special import comb

import shared_core as sc
from shared_core import noise
from shared_core.circuit.instructions import FeedForward, final_measurements
from tests import reference


def mixed(circuit, initial=None, **options):
    return sc.simulate(
        circuit, initial, **{"method": "density_matrix", "tolerance": None} | options
    )


def shape_of(circuit):
    return (2,) * circuit.num_qubits + tuple(2 * cutoff + 1 for cutoff in circuit.cutoffs)


def random_density(size, seed, rank=3):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(size, rank)) + 1j * rng.normal(size=(size, rank))
    return root @ root.conj().T / np.vdot(root, root).real


def random_kraus(size, count, rng):
    tall = rng.normal(size=(count * size, size)) + 1j * rng.normal(size=(count * size, size))
    return np.linalg.qr(tall)[0].reshape(count, size, size)


def half_trace_norm(matrix):
    return np.abs(np.linalg.eigvalsh(matrix)).sum() / 2


def _embedded(matrix, axes, shape):
    size = int(np.prod(shape))
    moved = np.moveaxis(np.eye(size).reshape(*shape, size), axes, range(len(axes)))
    moved = (matrix @ moved.reshape(len(matrix), -1)).reshape(moved.shape)
    return np.moveaxis(moved, range(len(axes)), axes).reshape(size, size)


def _operators(channel, cutoffs):
    if channel.name == "MomentumDiffusion":
        chances = {0: 1 - channel.p, 1: channel.p / 2, -1: channel.p / 2}
        return [chance**0.5 * reference.shift_matrix(m, *cutoffs) for m, chance in chances.items()]
    if channel.name != "Relaxation":
        return channel.kraus(cutoffs)
    (cutoff,), p = cutoffs, channel.p
    found = np.zeros((2 * cutoff + 1,) * 3)
    for ell in range(-cutoff, cutoff + 1):
        for lost in range(abs(ell) + 1):
            chance = comb(abs(ell), lost) * p**lost * (1 - p) ** (abs(ell) - lost)
            found[lost * np.sign(ell), ell - lost * np.sign(ell), ell] = chance**0.5
    return found


def _readings(item, true, cutoffs):
    if item.error is None:
        return [(true, 1.0)]
    ways, p = [], item.error.p
    for value, cutoff in zip(true, [None] * len(item.qubits) + cutoffs, strict=True):
        modulo = 2 if cutoff is None else item.modulo
        near = [(value + step) % modulo if modulo else value + step for step in (1, -1)]
        near = [value if not modulo and abs(read) > cutoff else read for read in near]
        ways.append([(value, 1 - p), (near[0], p / 2), (near[1], p / 2)])
    return [([r for r, _ in way], np.prod([c for _, c in way])) for way in itertools.product(*ways)]


def _event(circuit, item, rho, angles):
    """Each outcome that an instruction records, or None, with its part of the state."""
    shape, n = shape_of(circuit), circuit.num_qubits
    axes, cutoffs = [*item.qubits, *(n + j for j in item.rotors)], circuit.cutoffs
    own = [cutoffs[j] for j in item.rotors]
    grid = np.meshgrid(*[[0, 1]] * n, *map(reference.axis_momenta, cutoffs), indexing="ij")
    labels = np.stack([grid[axis].ravel() for axis in axes], axis=1) if axes else None
    if getattr(item, "modulo", None):
        labels[:, len(item.qubits) :] %= item.modulo

    def through(operators):
        full = [_embedded(operator, axes, shape) for operator in operators]
        return sum(own @ rho @ own.conj().T for own in full)

    def projected(values):
        kept = (labels == values).all(axis=1)
        return rho * np.outer(kept, kept)

    if hasattr(item, "gate"):
        return [(None, through([reference.gate_matrix(item.gate, own)]))]
    if hasattr(item, "channel") and item.name == "Dephasing":
        return [(None, rho * np.exp(-item.channel.variance / 2 * (labels - labels.T) ** 2))]
    if hasattr(item, "channel"):
        return [(None, through(_operators(item.channel, own)))]
    if item.name == "postselect":
        return [(None, projected(item.values))]
    if item.name == "measure":
        return [
            (tuple(read), chance * projected(true))
            for true in np.unique(labels, axis=0).tolist()
            for read, chance in _readings(item, true, own)
        ]
    levels = np.eye(int(np.prod([shape[axis] for axis in axes])))
    if item.name == "reset":
        return [(None, through([np.outer(levels[0], level) for level in levels]))]
    ells = np.array(reference.axis_momenta(own[0]))
    return [
        ((float(angle),), weight * through([np.outer(levels[0], np.exp(1j * angle * ells))]))
        for angle, weight in angles
    ]


def histories(circuit, start=None, angles=(), to_the_end=False):
    """The unnormalized state after each set of latest outcomes. ``angles`` is a quadrature."""
    size = int(np.prod(shape_of(circuit)))
    found = {(): np.diag(np.eye(size)[0]) + 0j if start is None else start}
    skipped = {} if to_the_end else final_measurements(list(circuit))
    for position, instruction in enumerate(circuit):
        if position in skipped or instruction.name == "snapshot":
            continue
        before, found = found, {}
        for history, rho in before.items():
            item = instruction
            if isinstance(item, FeedForward):
                item = item.resolve({key: [0] * 4 for key in item.keys} | dict(history))
            for row, part in [(None, rho)] if item is None else _event(circuit, item, rho, angles):
                rows = dict(history) | ({} if row is None else {item.key: row})
                key = tuple(sorted(rows.items()))
                found[key] = found.get(key, 0) + part
    return found


def averaged(circuit, start=None, angles=()):
    """The final density matrix, and the chance of passing the post-selections."""
    total = sum(histories(circuit, start, angles).values())
    return total / total.trace().real, total.trace().real


def random_dynamic(seed, cutoffs=(1, 2), rounds=7, selects=True):
    """Random gates between noise, resets, measurements and what reads them. There is one qubit."""
    rng = np.random.default_rng(seed)
    circuit = sc.Circuit(1, cutoffs)
    circuit.append(sc.QubitGate("H"), [0])
    circuit.measure("bit", [0], error=noise.ReadoutError(0.1) if seed % 2 else None)
    for _ in range(rounds):
        circuit = circuit.compose(sc.random_circuit(1, cutoffs, 2, rng))
        j, p = int(rng.integers(len(cutoffs))), rng.uniform(0.1, 0.6)
        when = {"bit": int(rng.integers(2))} if rng.random() < 0.4 else None
        error = noise.ReadoutError(p) if rng.random() < 0.4 else None
        match int(rng.integers(10 if selects else 9)):
            case 0 | 1 | 2 as kind:
                channel = (noise.Dephasing, noise.Relaxation, noise.MomentumDiffusion)[kind]
                circuit.append(channel(p), rotors=[j], when=when)
            case 3:
                circuit.append(noise.Kraus(random_kraus(2, 3, rng)), [0], when=when)
            case 4:
                circuit.append(noise.Kraus(random_kraus(6, 2, rng), [1]), [0], [j], when=when)
            case 5:
                circuit.reset([0] * int(rng.integers(2)), [j], when=when)
            case 6:
                circuit.measure("bit", [0], error=error, when=when)
            case 7:
                circuit.measure("pair", [0], [j], error=error, when=when)
                circuit.append(sc.Cosine(0.3 * sc.outcome("pair", 1)), rotors=[0])
            case 8:
                circuit.measure("parity", rotors=[j], modulo=2, error=error)
                circuit.append(sc.RotorX(sc.outcome("parity")), rotors=[j], when=when)
            case 9:
                circuit.append(sc.Cosine(1.0), rotors=[j])
                circuit.postselect(1, rotors=[j], modulo=2, when=when)
    return circuit
