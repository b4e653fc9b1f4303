"""Run a circuit on our engines or on a backend, and read the results."""

from shared_core.interop import loading

__getattr__ = loading.former_names(__name__)
