import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(params=["eigenbasis", "lanczos", "chebyshev"])
def each_flow(request, monkeypatch):
    """Make a constant Hamiltonian evolve by each method in turn, whatever it costs."""
    from shared_core.hamiltonians import flows

    monkeypatch.setattr(flows, "_cheapest", lambda *_: getattr(flows, f"_{request.param}_flow"))
