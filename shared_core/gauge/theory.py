"""The parameters of a compact U(1) gauge theory, and its operators."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self, TypeVar

import numpy as np

from shared_core.basics import checks
from shared_core.basics.parameters import (
    Expression,
    Parameter,
    Real,
    in_order,
    named_values,
    parameters_of,
    real_or_symbol,
    substitute,
)
from shared_core.basics.windows import Cutoffs
from shared_core.gates.arguments import flag
from shared_core.gates.exponentials import hopping_generator
from shared_core.gauge.gauss import GaussLaw, require_solvable
from shared_core.gauge.lattice import Lattice, grid_of, index, loop
from shared_core.operators import elementary as op
from shared_core.operators.algebra import Operator, exact_terms

T = TypeVar("T")

# The arguments that may hold parameters.
_COUPLINGS = ("g2", "mass", "kappa")


@dataclass(frozen=True)
class Terms:
    """The four parts of a Hamiltonian. Iterating gives the operators, so they can be summed;
    each is also found by its name, as an attribute or as in a dict."""

    electric: Operator
    magnetic: Operator
    mass: Operator
    hopping: Operator

    def keys(self) -> Iterable[str]:
        return vars(self).keys()

    def values(self) -> Iterable[Operator]:
        return vars(self).values()

    def items(self) -> Iterable[tuple[str, Operator]]:
        return vars(self).items()

    def __getitem__(self, name: str) -> Operator:
        return vars(self)[name]

    def __iter__(self) -> Iterator[Operator]:
        return iter(self.values())

    def __len__(self) -> int:
        return len(vars(self))


def _spread(name: str, value: Any, count: int, check: Callable[[str, Any], T]) -> tuple[T, ...]:
    """A value for each site or link, from one for all, a full list, or a mapping of the nonzero."""
    # A whole column whose labels ascend, or are no numbers, is a list.
    if checks.is_pandas(value, "Series") and value.index.inferred_type == "integer":
        is_list = len(value) == count and value.index.is_monotonic_increasing
        value = value if is_list else checks.labelled(name, value)
    if isinstance(value, Mapping):
        given = {index(f"a key of {name}", key, count): item for key, item in value.items()}
        value = [given.get(key, 0) for key in range(count)]
    elif np.ndim(value) == 0:
        return (check(name, 0 if value is None else value),) * count
    items = checks.sequence(name, value)
    if len(items) != count:
        raise ValueError(
            f"{name}={checks.brief(items)} has {len(items)} entries; give {count}, or a mapping"
        )
    return tuple(check(f"{name}[{key}]", item) for key, item in enumerate(items))


class _KogutSusskind(tuple[float, ...]):
    """Phases that were asked for by name, and so can follow a model to another lattice."""


def _hopping_phases(lattice: Lattice, phases: Any) -> tuple[float, ...]:
    if not isinstance(phases, str):
        return _spread("phases", phases, lattice.num_links, checks.real)
    checks.choice("phases, as a name,", phases, ("kogut-susskind",))
    grid = grid_of(lattice, "phases='kogut-susskind'")
    if any(closed and length % 2 for length, closed in zip(*grid, strict=True)):
        raise ValueError(
            f"phases='kogut-susskind' repeat every two sites, which {lattice} does not; give "
            "each periodic axis an even number of sites"
        )
    points = grid.points()
    signs = ((-1) ** sum(points[tail][:axis]) for axis, tail in grid.links())
    return _KogutSusskind(sign * math.pi / 2 for sign in signs)


def _winding(lattice: Lattice, matter: bool, winding: Any) -> tuple[int | None, ...] | None:
    if winding is None:
        return None
    if matter:
        raise ValueError(
            f"winding={checks.brief(winding)} is not conserved with matter, which changes it by "
            "hopping across the boundary; pass matter=False, or leave winding out"
        )
    periodic = grid_of(lattice, "winding").periodic
    listed = [winding] if np.ndim(winding) == 0 else checks.sequence("winding", winding)
    numbers = tuple(None if w is None else checks.integer("winding", w) for w in listed)
    if len(numbers) != sum(periodic):
        raise ValueError(
            f"winding={numbers} does not match the {sum(periodic)} periodic axes of {lattice}; "
            "give an integer, or None, for each periodic axis"
        )
    return numbers


def _transferable(name: str, values: Any) -> Any:
    """The argument that gives the same kind of values on another lattice."""
    if isinstance(values, str):
        return values
    if len(set(values)) > 1 or (name == "charges" and any(values)):
        raise ValueError(
            f"{name}={checks.brief(values)} belongs to the old lattice; pass new {name} with the "
            "new one"
        )
    return next(iter(values), None)


@dataclass(frozen=True, repr=False)
class Theory:
    """What a `Model` is, apart from the ways of solving it. The arguments are described there."""

    lattice: Lattice
    g2: Real = 1.0
    mass: Real = 0.0
    kappa: Real = 1.0
    cutoff: int | None = None
    _: KW_ONLY
    matter: bool = True
    charges: Any = None
    phases: Any = None
    spacing: float = 1.0
    background: Any = None
    winding: Any = None

    def __post_init__(self) -> None:
        remedy = "build one with Lattice.square(sites=(3, 2))"
        lattice = checks.instance("lattice", self.lattice, Lattice, remedy)
        matter = flag("matter", self.matter)
        if not matter and not lattice.links:
            raise ValueError(f"{lattice} leaves nothing to model without matter; add a link")
        vars(self).update(
            g2=g2
            if isinstance(g2 := real_or_symbol("g2", self.g2), Expression)
            else checks.positive("g2", g2),
            mass=real_or_symbol("mass", self.mass),
            kappa=real_or_symbol("kappa", self.kappa),
            cutoff=None if self.cutoff is None else checks.integer("cutoff", self.cutoff, 0),
            matter=matter,
            charges=_spread("charges", self.charges, lattice.num_sites, checks.integer),
            phases=_hopping_phases(lattice, self.phases),
            spacing=checks.positive("spacing", self.spacing),
            background=_spread("background", self.background, lattice.num_links, checks.real),
            winding=_winding(lattice, matter, self.winding),
        )
        require_solvable(self._law)

    def _arguments(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    # Cached solutions can take gigabytes, so a pickle holds only the arguments.
    __getstate__ = _arguments

    def replace(self, **changes: Any) -> Self:
        """The same model with some arguments changed, as in ``model.replace(cutoff=4)``."""
        known = self._arguments()
        for name in changes:
            checks.choice("an argument of the model", name, list(known))
        if isinstance(self.phases, _KogutSusskind):
            known["phases"] = "kogut-susskind"
        if changes.get("lattice", self.lattice) != self.lattice:
            for name in sorted({"charges", "phases", "background"} - changes.keys()):
                known[name] = _transferable(name, known[name])
        return type(self)(**{**known, **changes})

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The unbound parameters in ``g2``, ``mass`` and ``kappa``, sorted by name."""
        return in_order({p for name in _COUPLINGS for p in parameters_of(getattr(self, name))})

    def bind(self, values: Mapping[Any, Any] | Iterable[Real]) -> Self:
        """The model with parameters replaced. ``values`` is as for `Operator.bind`."""
        named = named_values(values, [parameter.name for parameter in self.parameters])
        return self.replace(**{name: substitute(getattr(self, name), named) for name in _COUPLINGS})

    @functools.cached_property
    def _law(self) -> GaussLaw:
        return GaussLaw(self.lattice, self.cutoff, self.matter, self.charges, self.winding)

    @property
    def _magnetic_weight(self) -> Real:
        return 1 / self.g2 / self.spacing / self.spacing

    @property
    def num_qubits(self) -> int:
        """One qubit for each site, or none without matter."""
        return self._law.qubits

    @property
    def cutoffs(self) -> Cutoffs:
        """The cutoff of each link, as `Circuit` and `State` take them."""
        return (self.cutoff,) * self.lattice.num_links

    def _sum(self, operators: Iterable[Operator]) -> Operator:
        terms = (term for operator in operators for term in exact_terms(operator))
        return Operator(terms, self.num_qubits, self.lattice.num_links)

    def _require_matter(self, purpose: str) -> None:
        if not self.matter:
            raise ValueError(f"{purpose} needs matter, but this model has matter=False")

    @functools.cached_property
    def terms(self) -> Terms:
        """The operators ``electric``, ``magnetic``, ``mass`` and ``hopping``, whose sum is H."""
        lattice = self.lattice
        fields = ((op.momentum(e) + offset) ** 2 for e, offset in enumerate(self.background))
        squares = (1 - op.cos(dict(plaquette)) for plaquette in lattice.plaquettes)
        hops = (
            hopping_generator(tail, lattice.string(e), head, e, self.phases[e])
            for e, (tail, head) in enumerate(lattice.links if self.matter else ())
        )
        return Terms(
            electric=self.g2 / 2 * self._sum(fields),
            magnetic=self._magnetic_weight * self._sum(squares),
            mass=-self.mass * self.imbalance() if self.matter else self._sum(()),
            hopping=self.kappa * self._sum(hops),
        )

    @functools.cached_property
    def hamiltonian(self) -> Operator:
        """The operator H, on infinite links."""
        return self._sum(()) + sum(self.terms) if self.parameters else self._sum(self.terms)

    def occupation(self, site: int) -> Operator:
        """n = (1 + Z)/2 of a site: |0⟩ is occupied."""
        self._require_matter("occupation")
        return (1 + op.pauli("Z", [index("site", site, self.lattice.num_sites)])) / 2

    def charge(self, site: int) -> Operator:
        """The charge ρ = n − b + q of a site, with b = (1 − η)/2. Without matter it is q."""
        site = index("site", site, self.lattice.num_sites)
        return self._sum([self.occupation(site)] if self.matter else []) + self._law.empty[site]

    def gauss(self, site: int) -> Operator:
        """G = (flux leaving the site) − (flux entering it) − ρ, which physical states make 0."""
        site = index("site", site, self.lattice.num_sites)
        links = [(e, ends) for e, ends in enumerate(self.lattice.links) if site in ends]
        outflow = self._sum((-1) ** ends.index(site) * op.momentum(e) for e, ends in links)
        return outflow - self.charge(site)

    def plaquette(self, number: int | None = None) -> Operator:
        """cos Φ of one plaquette, or by default the average W over all of them."""
        walks = _one_or_all("plaquette", number, self.lattice.plaquettes)
        return self._sum(op.cos(dict(steps)) for steps in walks) / len(walks)

    def electric(self, link: int | None = None) -> Operator:
        """E² of one link, or by default its average over all links. It omits the background."""
        links = _one_or_all("link", link, range(self.lattice.num_links))
        return self._sum(op.momentum(e) ** 2 for e in links) / len(links)

    def imbalance(self) -> Operator:
        """I_M = −Σ η n: the occupation of the odd sites, less that of the even ones."""
        self._require_matter("imbalance")
        return self._sum(-eta * self.occupation(n) for n, eta in enumerate(self.lattice.staggering))

    def wilson_loop(self, path: Sequence[Any]) -> Operator:
        """cos Σ ±θ around a closed path, given as the sites it visits or as (link, ±1) pairs."""
        angle: dict[int, int] = {}
        for link, sign in loop(self.lattice, "path", path):
            angle[link] = angle.get(link, 0) + sign
        return self._sum([op.cos(angle)])

    def __repr__(self) -> str:
        shown = ["g2", *(["mass", "kappa"] if self.matter else ["matter"]), "cutoff"]
        shown += [name for name in ("charges", "phases", "background") if any(getattr(self, name))]
        shown += ["spacing"] * (self.spacing != 1) + ["winding"] * (self.winding is not None)
        listed = ", ".join(f"{name}={checks.brief(getattr(self, name))}" for name in shown)
        return f"{type(self).__name__}({self.lattice}, {listed})"


def _one_or_all(kind: str, number: int | None, items: Sequence[T]) -> Sequence[T]:
    if not items:
        raise ValueError(f"the lattice has no {kind} to measure; use one that has")
    return items if number is None else [items[index(kind, number, len(items))]]
