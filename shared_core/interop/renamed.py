"""Where the contents of each former module are now. Pickles name modules, so no entry ever goes.

A module that is gone needs nothing more. One whose name is still in use, perhaps as a package,
also needs the line ``__getattr__ = loading.former_names(__name__)``.
"""

RENAMED: dict[str, tuple[str, ...]] = {
    "shared_core.engines.run": ("shared_core.engines.api",),
    "shared_core.engines.truncation.ledger": ("shared_core.engines.truncation.bound",),
    "shared_core.plots.tables": ("shared_core.plots.cutoffs",),
    "shared_core.qft.sheet": ("shared_core.qft.resource_counts",),
    "shared_core.states.amplitudes": ("shared_core.states.sparse",),
}
