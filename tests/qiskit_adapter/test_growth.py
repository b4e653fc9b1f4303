"""Building and reading a circuit take work in proportion to its size."""

import sys

import pytest
from qiskit import QuantumCircuit

import qiskit_rotor as qr
import shared_core as sc
from tests.qiskit_adapter.helpers import blank


def lines_run(task):
    """How many of our own lines a task runs, counting each round of a loop."""
    count, before = 0, sys.gettrace()

    def trace(frame, event, argument):
        nonlocal count
        count += frame.f_globals.get("__name__", "").startswith(("qiskit_rotor", "shared_core"))
        return trace

    sys.settrace(trace)
    try:
        task()
    finally:
        sys.settrace(before)
    return count


def chain(size):
    qc, _, *links = blank(0, *[1] * size)
    return qc, links


def each(add):
    def prepare(size):
        qc, links = chain(size)
        return lambda: [add(qc, link, j) for j, link in enumerate(links)]

    return prepare


def measured(size, together=False):
    qc, links = chain(size)
    for j, link in enumerate([links] if together else links):
        qr.measure(qc, link, key=f"m{j}")
    return qc, links


def steer(size):
    qc, links = measured(size)
    return lambda: [
        qr.append(qc, qr.RotorX(1), [link], when={f"m{j}": 1}) for j, link in enumerate(links)
    ]


def read(call, together):
    def prepare(size):
        qc, links = measured(size, together)
        qr.reset(qc, links)
        return lambda: call(qc)

    return prepare


def write(size):
    core = sc.Circuit(cutoffs=[1] * size)
    for j in range(size):
        core.measure(f"m{j}", rotors=[j], modulo=2)
        core.append(sc.RotorX(1), rotors=[j], when={f"m{j}": 1})
        core.measure("again", rotors=[j])
        core.postselect(0, rotors=[j])
    return lambda: qr.to_qiskit(core)


def decode(qc):
    return qr.decode(qc, {"0" * qc.num_clbits: 1})


TASKS = {
    "measure": each(lambda qc, link, j: qr.measure(qc, link, key=f"m{j}")),
    "repeat": each(lambda qc, link, j: qr.measure(qc, link, key="m")),
    "modulo": each(lambda qc, link, j: qr.measure(qc, link, key=f"m{j}", modulo=2)),
    "measure_angle": each(lambda qc, link, j: qr.measure_angle(qc, link, key=f"m{j}")),
    "postselect": each(lambda qc, link, j: qr.postselect(qc, link, values=0)),
    "reset": each(lambda qc, link, j: qr.reset(qc, link)),
    "snapshot": each(lambda qc, link, j: qr.snapshot(qc, "n", sc.momentum(j))),
    "feed-forward": steer,
    "from_qiskit": read(qr.from_qiskit, False),
    "from_qiskit, one key": read(qr.from_qiskit, True),
    "decode": read(decode, False),
    "decode, one key": read(decode, True),
    "to_qiskit": write,
}


@pytest.mark.parametrize("task", TASKS)
def test_eight_times_the_rotors_take_eight_times_the_work(task):
    # Both runs must find the same caches filled.
    TASKS[task](160)()
    small, large = (lines_run(TASKS[task](size)) for size in (20, 160))
    assert large < 8.4 * small


@pytest.mark.parametrize("task", ["measure", "modulo", "measure_angle", "postselect"])
def test_a_new_key_does_not_read_every_register(task, monkeypatch):
    """Qiskit builds these lists anew at each use, in no line of ours."""
    run, listed = TASKS[task](50), []

    def counting(read):
        def counted(qc):
            # Qiskit 2.5 reads them all in its own add_register.
            if sys._getframe(1).f_code.co_name != "add_register":
                listed.extend(read(qc))
            return read(qc)

        return property(counted)

    for name in ("qregs", "cregs"):
        monkeypatch.setattr(QuantumCircuit, name, counting(getattr(QuantumCircuit, name).fget))
    run()
    assert 50 <= len(listed) < 20 * 50


def test_registers_that_the_user_adds_or_removes_are_noticed():
    qc, q = blank(2)
    qr.measure(qc, q, key="m")
    qc.remove_final_measurements()
    qc.x(0)
    qc.measure_all()
    qr.append(qc, qr.QubitGate("X"), [1], when={"meas": (1, 0)})
    assert qr.measure(qc, q, key="m").name == "m"
    assert qr.sample(qc, 1)["m"].tolist() == [[1, 1]]
