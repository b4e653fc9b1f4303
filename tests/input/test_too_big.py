"""Work that could never finish is refused at once, with its size."""

import pytest

import shared_core as sc
from shared_core import gauge
from shared_core.gauge import flux_graph

CUBE = gauge.Model(gauge.Lattice.square(sites=(4, 4, 4), periodic=True), cutoff=1)
STRIP = gauge.Model(gauge.Lattice.square(sites=(3, 2)), cutoff=2)
MANY = range(1, 10**4 + 1)


@pytest.mark.parametrize(
    ("job", "size"),
    [
        (lambda: sc.random_circuit(1, [1], 10**10), "10,000,000,000 gates"),
        (lambda: sc.random_circuit(10**13, [1], 1), "10,000,000,000,001 wire"),
        (CUBE.energies, r"at least \S+ physical states"),
        (CUBE.gap, r"at least \S+ physical states"),
        (lambda: CUBE.evolve([1]), r"at least \S+ physical states"),
        (lambda: gauge.scan(CUBE, g2=[1, 2]), r"at least \S+ physical states"),
        (lambda: gauge.scan(STRIP, g2=MANY, mass=MANY, kappa=MANY), "1,000,000,000,000 models"),
        (lambda: gauge.scan(STRIP, g2=range(1, 10**13)), r"g2=range\(1, 10000000000000\)"),
        (lambda: sc.spectrum(sc.pauli("Z"), qubits=10**10), r"2\^10000000000 basis states"),
    ],
)
def test_it_is_refused(job, size):
    with pytest.raises(MemoryError, match=size):
        job()


def test_a_hopeless_count_stops_long_before_its_table_is_full(monkeypatch):
    rows, group = [], flux_graph.group_rows
    monkeypatch.setattr(
        flux_graph, "group_rows", lambda sums: rows.append(len(sums)) or group(sums)
    )
    with pytest.raises(MemoryError, match="more than 20,000,000 rows"):
        _ = CUBE.sector_dimension
    assert sum(rows) < 10**6


def test_a_narrow_count_is_a_lower_bound_and_changes_no_answer(monkeypatch):
    expected, asked = STRIP.energies(), []
    monkeypatch.setattr(flux_graph, "_QUICK_EDGES", 10)
    monkeypatch.setattr(flux_graph, "_NARROW", 3)
    monkeypatch.setattr(flux_graph.memory, "require", lambda *call: asked.append(call))
    assert STRIP.replace().energies() == expected
    (size,) = (call[0] for call in asked if "at least" in call[1])
    assert 0 < size / flux_graph._STATE_BYTES < STRIP.sector_dimension
