"""`make demo` prints the right answers, and fails if a simulator disagrees."""

import re

import pytest

from examples import demo
from tests.printing import in_cp1252


def test_the_demo_gives_the_same_right_answers_on_every_simulator():
    _, text = in_cp1252(demo.main)

    def column(label):
        return [float(value) for value in re.findall(rf"{label} (\S+)", text)]

    plaquettes = column("W =")
    assert plaquettes[0] > 0.01
    assert plaquettes == pytest.approx([plaquettes[0]] * 3, abs=2e-10)
    assert column("mean angle =") == pytest.approx([2.2] * 3, abs=1e-10)
    assert column("shots:") == pytest.approx([2.2] * 3, abs=0.03)
    assert column("FFT:") == pytest.approx([0] * 3, abs=1e-10)


def test_the_demo_fails_on_a_wrong_global_phase(monkeypatch):
    def off_by_a_phase(run, circuit, **options):
        circuit = circuit.copy()
        circuit.global_phase += 1e-8
        return demo.on_engine(run, circuit, **options)

    monkeypatch.setattr(demo, "SIMULATORS", {"engine": demo.on_engine, "wrong": off_by_a_phase})
    with pytest.raises(SystemExit, match=r"disagree by 1\.0e-08"):
        demo.main()
