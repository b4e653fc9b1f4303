"""Phase estimation with one rotor as the phase register."""

from shared_core.qpe.energies import energy
from shared_core.qpe.estimation import Estimate, from_samples
from shared_core.qpe.orders import order
from shared_core.qpe.probes import Probe, cheapest_probe, cosine_probe, mathieu_probe, uniform_probe
from shared_core.qpe.protocol import circuit, estimate

__all__ = [
    "Estimate",
    "Probe",
    "cheapest_probe",
    "circuit",
    "cosine_probe",
    "energy",
    "estimate",
    "from_samples",
    "mathieu_probe",
    "order",
    "uniform_probe",
]
