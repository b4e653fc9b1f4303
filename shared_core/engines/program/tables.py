"""A step on finite windows, with its error probes: the unit of work of the array engines."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shared_core.actions.kinds import Exponential, Iterated, callables, moved_rotors
from shared_core.actions.local import Blocks, Family, ImplicitFamily, Local
from shared_core.actions.lowering import lower
from shared_core.basics.runtime.cache import LARGE_TABLES, TABLES
from shared_core.basics.windows import Windows, labels, shape_of
from shared_core.engines.program.steps import PlacedStep
from shared_core.engines.truncation.probes import ErrorProbe, ImplicitErrorProbe
from shared_core.engines.truncation.step_errors import probes

_SMALL_WINDOW = 256
# On more momenta, a callable's values would make too large a key.
_MAX_SAMPLES = 512


@dataclass(frozen=True, eq=False)
class StepTables:
    """A step's matrix on some windows, ``local``, and what measures the error of its cutoffs.

    The ``probes`` read the state before the step. Each of the ``implicit_probes`` applies the step
    to some rows itself while it measures, and ``local`` leaves those rows out.
    """

    local: Local
    probes: Sequence[ErrorProbe] = ()
    implicit_probes: Sequence[ImplicitErrorProbe] = ()

    @property
    def nbytes(self) -> int:
        # The factor allows for the index tables that the engines derive and keep.
        probes: list[ErrorProbe | ImplicitErrorProbe] = [*self.probes, *self.implicit_probes]
        return 2 * self.local.nbytes + sum(probe.nbytes for probe in probes)

    @functools.cached_property
    def families(self) -> list[tuple[Family | ImplicitFamily, ErrorProbe | None]]:
        """Each family, with the probe that reads the same rows and can share its pass."""

        def paired_probe(rows: np.ndarray) -> ErrorProbe | None:
            return next((p for p in self.probes if np.array_equal(p.rows, rows)), None)

        families = self.local.families if isinstance(self.local, Blocks) else ()
        return [(f, paired_probe(f.rows) if isinstance(f, Family) else None) for f in families]

    @functools.cached_property
    def unpaired_probes(self) -> list[ErrorProbe]:
        """The probes that go with no family."""
        paired = [probe for _, probe in self.families]
        return [probe for probe in self.probes if probe not in paired]


def tables_of(placed: PlacedStep, windows: Windows, tracked: bool) -> StepTables:
    """The step on these windows of its rotors."""
    step = placed.step
    key = step.action, step.controls, windows, tracked, placed.scope
    if placed.scope is not None:
        return TABLES.get(key, lambda: _by_samples(placed, windows, tracked))
    large = isinstance(step.action, Exponential) and math.prod(shape_of(windows)) > _SMALL_WINDOW
    return (LARGE_TABLES if large else TABLES).get(key, lambda: _build(placed, windows, tracked))


def _by_samples(placed: PlacedStep, windows: Windows, tracked: bool) -> StepTables:
    """A step with callables keeps its tables from an earlier run if they still give its values."""
    step = placed.step
    if math.prod(shape_of(windows)) <= _MAX_SAMPLES and not isinstance(step.action, Iterated):
        samples = tuple(function.samples(windows) for function in callables(step.action))
        if None not in samples:
            key = step.action, step.controls, windows, tracked, samples
            return TABLES.get(key, lambda: _build(placed, windows, tracked))
    return _build(placed, windows, tracked)


def _iterated_probe(placed: PlacedStep, windows: Windows, local: Local) -> ImplicitErrorProbe:
    """The steps inside are run by the dense engine, which takes their tables from this module."""
    from shared_core.engines.dense import powers

    def run(blocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        result, momenta = blocks.astype(complex), labels(windows[-1])
        return result, powers.apply(placed.step, windows[:-1], momenta, result, True, placed.scope)

    assert isinstance(local, Blocks)
    return ImplicitErrorProbe(local.families[0].rows, run)


def _build(placed: PlacedStep, windows: Windows, tracked: bool) -> StepTables:
    local = lower(placed.step, windows)
    found = probes(placed.step, windows, local) if tracked and windows else []
    if tracked and isinstance(placed.step.action, Iterated) and moved_rotors(placed.step):
        found = [_iterated_probe(placed, windows, local)]
    implicit_probes = [probe for probe in found if isinstance(probe, ImplicitErrorProbe)]
    if implicit_probes and isinstance(local, Blocks):
        taken = {probe.rows.shape[1] for probe in implicit_probes}
        local = Blocks(tuple(f for f in local.families if f.rows.shape[1] not in taken))
    return StepTables(
        local, [probe for probe in found if isinstance(probe, ErrorProbe)], implicit_probes
    )
