"""What the ``qpe`` module of each adapter takes from the core, and exports as its own."""

from shared_core.qpe import (
    Estimate,
    Probe,
    cheapest_probe,
    cosine_probe,
    from_samples,
    mathieu_probe,
    uniform_probe,
)
from shared_core.qpe.energies import EnergyEstimate as EnergyEstimate
from shared_core.qpe.energies import find_energies as find_energies
from shared_core.qpe.likelihood import ReadoutKind as ReadoutKind
from shared_core.qpe.orders import find_order as find_order
from shared_core.qpe.probes import ProbeLike as ProbeLike
from shared_core.qpe.protocol import Experiment as Experiment
from shared_core.qpe.protocol import Sampler as Sampler

__all__ = [
    "Estimate",
    "Probe",
    "cheapest_probe",
    "cosine_probe",
    "from_samples",
    "mathieu_probe",
    "uniform_probe",
]
