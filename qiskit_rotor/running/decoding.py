"""From the bit strings of a raw run to signed momenta and angles."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BitArray, DataBin, PrimitiveResult
from qiskit.result import Result

from qiskit_rotor.building.registers import without_layout
from qiskit_rotor.building.wire_names import wire_names
from qiskit_rotor.converting.parser import ParsedCircuit
from shared_core.interop.guards import checks, memory
from shared_core.interop.lowering import Decoded, report_unused
from shared_core.interop.results import column_names


def decode(qc: QuantumCircuit, counts: Any) -> Decoded:
    """Turn the results of running a circuit yourself into bits, signed momenta and grid angles.

    Shots with an unused code are kept and marked, and raise an `UnusedCodeWarning`.

    Args:
        qc: The circuit, as it was before ``transpile``.
        counts: The result's ``get_counts()``, one bit string for each shot, or the result of one
            of a sampler's pubs. The shape of that pub comes before the shots in each array.

    Example:
        >>> import qiskit_rotor as qr
        >>> qc = QuantumCircuit(link := qr.RotorRegister(3))
        >>> _ = qr.measure(qc, link, key="m")
        >>> decode(qc, {"110": 2, "001": 1}).samples["m"].tolist()
        [[-2], [-2], [1]]
    """
    checks.instance("qc", qc, QuantumCircuit, "pass the circuit first, then its counts")
    parsed = ParsedCircuit(without_layout(qc)[0])
    if isinstance(counts, (Result, BitArray, PrimitiveResult)):
        counts = _only_run(counts)
    data = getattr(counts, "data", counts)
    bits = _pub_bits(qc, data) if isinstance(data, DataBin) else shot_bits(counts, qc.num_clbits)
    kept = passing(parsed, bits)
    if bits.ndim > 2 and parsed.postselects:
        raise ValueError(
            "post-selection leaves each point of the pub with its own number of shots; decode one "
            "point at a time, from join_data().get_counts(index)"
        )
    values, valid = read_bits(parsed, bits if kept.all() else bits[kept])
    report_unused(valid)
    return Decoded(parsed.samples(values), valid, int(np.count_nonzero(~kept)), _wires(parsed))


def _wires(parsed: ParsedCircuit) -> dict[str, tuple[str, ...]]:
    """The name of the wire of each column of each key."""
    qubits, rotors = wire_names(parsed.qc, parsed.layout)
    found = {}
    for key, places in parsed.columns().items():
        repeats: dict[int, list[str]] = {}
        for reading in map(parsed.reading, places):
            own = repeats.setdefault(reading.repeat, [])
            own += [qubits[q] for q in reading.operand.qubits]
            own += [rotors[j] for j in reading.operand.rotors]
        found[key] = column_names(repeats.values())
    return found


def _only_run(source: Result | BitArray | PrimitiveResult) -> Any:
    runs = source.size if isinstance(source, BitArray) else len(getattr(source, "results", source))
    if runs != 1:
        raise ValueError(f"counts holds {runs} runs; pass get_counts(index), or a pub's result")
    return source[0] if isinstance(source, PrimitiveResult) else source.get_counts()


def _pub_bits(qc: QuantumCircuit, data: DataBin) -> np.ndarray:
    sizes = {name: getattr(array, "num_bits", None) for name, array in data.items()}
    if not sizes or sizes != {register.name: register.size for register in qc.cregs}:
        raise ValueError(
            f"counts has the registers {checks.brief(sizes)}, which are not those of qc; pass a "
            "sampler's result for this circuit"
        )
    bits = np.zeros((*data[qc.cregs[0].name].array.shape[:-1], qc.num_clbits), dtype=bool)
    for register in qc.cregs:
        places = [qc.find_bit(bit).index for bit in register]
        bits[..., places] = data[register.name].to_bool_array(order="little")
    return bits


def _bits(outcome: Any, size: int) -> list[bool]:
    text = outcome.replace(" ", "") if isinstance(outcome, str) else ""
    if re.fullmatch("0x[0-9a-fA-F]+", text):
        text = f"{int(text, 16):0{size}b}"
    elif not isinstance(outcome, str):
        text = f"{checks.integer('an outcome in counts', outcome, 0):0{size}b}"
    if len(text) != size or text.strip("01"):
        raise ValueError(
            f"counts has the outcome {checks.brief(outcome)}, but qc has {size} classical bit(s); "
            "pass the counts of this circuit, with all its registers"
        )
    return [bit == "1" for bit in reversed(text)]


def shot_bits(counts: Any, size: int) -> np.ndarray:
    """A row for each shot and a column for each classical bit."""
    if isinstance(counts, Mapping):
        outcomes, repeats = list(counts), checks.integers("counts", counts.values(), 0)
    else:
        outcomes = list(checks.sequence("counts", counts))
        repeats = (1,) * len(outcomes)
    memory.require(24 * size * sum(repeats), f"decoding {sum(repeats):,} shots", "take fewer")
    rows = np.array([_bits(outcome, size) for outcome in outcomes], dtype=bool)
    return np.repeat(rows.reshape(len(outcomes), size), np.array(repeats, dtype=int), axis=0)


def _read(parsed: ParsedCircuit, place: int, bits: np.ndarray, offsets: Any = 0.0) -> Any:
    indices = parsed.indices(place)
    codes = bits[..., indices] @ (1 << np.arange(len(indices), dtype=np.int64))
    return parsed.reading(place).read(codes, offsets)


def passing(parsed: ParsedCircuit, bits: np.ndarray) -> np.ndarray:
    """Which shots pass every post-selection."""
    kept = np.ones(bits.shape[:-1], dtype=bool)
    for place, reading in parsed.readings():
        if reading.wanted is None:
            continue
        if reading.flag is not None:
            kept &= ~bits[..., parsed.qc.find_bit(reading.flag).index]
        elif parsed.lasts(place) and not reading.nested:
            kept &= _read(parsed, place, bits)[0] == reading.wanted
        else:
            raise ValueError(
                "qc has a postselect that may be skipped or whose bits are overwritten, so a "
                "backend's bits cannot tell which shots pass; call postselect inside the with "
                "block itself, or use sample without backend"
            )
    return kept


def read_bits(
    parsed: ParsedCircuit, bits: np.ndarray, offsets: Mapping[int, np.ndarray] | None = None
) -> tuple[dict[int, np.ndarray], np.ndarray]:
    """The values of each reading, by its place among the events, and which shots are valid."""
    values, valid = {}, np.ones(bits.shape[:-1], dtype=bool)
    for place in (place for own in parsed.columns().values() for place in own):
        values[place], used = _read(parsed, place, bits, (offsets or {}).get(place, 0.0))
        valid &= used
    return values, valid


def write_bits(parsed: ParsedCircuit, values: Mapping[int, np.ndarray], shots: int) -> np.ndarray:
    """The bits that hardware would return for these integer values of the readings."""
    memory.require(10 * shots * parsed.qc.num_clbits, f"{shots:,} shots", "take fewer")
    bits = np.zeros((shots, parsed.qc.num_clbits), dtype=bool)
    for place in sorted(values):
        for power, index in enumerate(parsed.indices(place)):
            bits[:, index] = values[place] >> power & 1
    return bits
