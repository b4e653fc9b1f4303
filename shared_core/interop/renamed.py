"""Where the contents of each former module are now. Pickles name modules, so no entry ever goes.

A module that is gone needs nothing more. One whose name is still in use, perhaps as a package,
also needs the line ``__getattr__ = loading.former_names(__name__)``.
"""

RENAMED: dict[str, tuple[str, ...]] = {
    "cirq_rotor.arguments": ("cirq_rotor.building.arguments",),
    "cirq_rotor.base": ("cirq_rotor.building.rotor_gate",),
    "cirq_rotor.channels": ("cirq_rotor.building.channels",),
    "cirq_rotor.coarse": ("cirq_rotor.building.residues", "cirq_rotor.building.postselection"),
    "cirq_rotor.controls": ("cirq_rotor.converting.conditions",),
    "cirq_rotor.convert": ("cirq_rotor.converting.circuits",),
    "cirq_rotor.drawing": ("cirq_rotor.converting.drawing",),
    "cirq_rotor.engine": ("cirq_rotor.running.rotor_simulator",),
    "cirq_rotor.feedforward": ("cirq_rotor.building.feedforward",),
    "cirq_rotor.keyed": ("cirq_rotor.building.measuring_gate",),
    "cirq_rotor.lowering": ("cirq_rotor.lowering.qubits",),
    "cirq_rotor.matrices": ("cirq_rotor.converting.matrices",),
    "cirq_rotor.measurements": ("cirq_rotor.building.measurements",),
    "cirq_rotor.nesting": ("cirq_rotor.converting.subcircuits",),
    "cirq_rotor.operands": ("cirq_rotor.building.operands",),
    "cirq_rotor.reading": ("cirq_rotor.converting.to_core",),
    "cirq_rotor.records": ("cirq_rotor.building.outcomes",),
    "cirq_rotor.results": ("cirq_rotor.running.decoding",),
    "cirq_rotor.resynthesis": ("cirq_rotor.lowering.resynthesis",),
    "cirq_rotor.rotor": ("cirq_rotor.building.rotor",),
    "cirq_rotor.running": ("cirq_rotor.running.api",),
    "cirq_rotor.serial": ("cirq_rotor.storage",),
    "cirq_rotor.simulators": ("cirq_rotor.running.cirq_simulators",),
    "cirq_rotor.snapshots": ("cirq_rotor.building.snapshots",),
    "cirq_rotor.standard": ("cirq_rotor.converting.unitaries",),
    "cirq_rotor.text": ("cirq_rotor.building.labels",),
    "cirq_rotor.trials": ("cirq_rotor.running.results",),
    "cirq_rotor.wires": ("cirq_rotor.building.wires",),
    "shared_core.engines.run": ("shared_core.engines.api",),
    "shared_core.engines.truncation.ledger": ("shared_core.engines.truncation.bound",),
    "shared_core.plots.tables": ("shared_core.plots.cutoffs",),
    "shared_core.qft.sheet": ("shared_core.qft.resource_counts",),
    "shared_core.states.amplitudes": ("shared_core.states.sparse",),
}

# The present name of each class that a former module had under another.
RENAMED_CLASSES: dict[str, str] = {
    "cirq_rotor.records.Dial": "StandInWire",
    "cirq_rotor.results.Readout": "Columns",
}
