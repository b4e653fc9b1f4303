"""A compact U(1) gauge theory with staggered fermions: what users call."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from shared_core.basics import checks
from shared_core.basics.parameters import Real, require_bound
from shared_core.basics.runtime.memory import suggesting_chains
from shared_core.circuit.circuit import Circuit
from shared_core.gauge import basis_states, observables, samples, trotter
from shared_core.gauge.lattice import index
from shared_core.gauge.theory import Theory
from shared_core.hamiltonians.methods import Solver, chosen_bond
from shared_core.hamiltonians.readings import Key, Observables, read_in_turn
from shared_core.operators.algebra import Operator, as_operator, check_fits
from shared_core.states.state import State

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from shared_core.gauge.sector import Sector


class Model(Theory):
    """A compact U(1) gauge theory, with a rotor on each link and a fermion on each site.

    H = g²/2 Σ (E + α)² + 1/(g²a²) Σ (1 − cos Φ) + m Σ η n + κ/2 Σ (e^{iδ} Ψ†_tail U Ψ_head + h.c.)

    Site n is qubit n, where |0⟩ is occupied, and link e is rotor e, whose momentum is the flux E.
    Gauss's law sets the flux leaving a site to its charge n − b + q, with b = (1 − η)/2. Models
    are immutable; `replace` makes a changed copy. ``g2``, ``mass`` and ``kappa`` may hold
    `Parameter` objects, which pass into `hamiltonian` and `trotter_circuit`; `bind` them to solve.

    Args:
        lattice: The sites, links and plaquettes.
        g2: The squared coupling g².
        mass: The staggered mass m.
        kappa: The hopping amplitude κ.
        cutoff: The largest |E| on a link. None gives infinite links, for circuits and "mps".
        matter: False leaves out the qubits, and the mass and hopping terms.
        charges: The external charges q: a mapping from site to integer, or one for each site.
            Matter absorbs a net charge, by leaving half filling.
        phases: The hopping phases δ: a number, one for each link, or a mapping from link.
            "kogut-susskind" sets e^{iδ} to i, i(−1)^x and i(−1)^{x+y} along x, y and z.
        spacing: The lattice spacing a.
        background: The background field α = θ/2π, in the same forms as ``phases``.
        winding: Without matter, the flux through the boundary of each periodic axis. None, for
            one axis or for all, keeps every winding sector.

    Example:
        >>> from shared_core.gauge import Lattice
        >>> model = Model(Lattice.square(sites=(3, 2)), g2=1.0, mass=1.5, kappa=1.0, cutoff=2)
        >>> model.sector_dimension, round(model.gap(), 6)
        (302, 2.019598)
        >>> round(model.ground_state().expectation(model.plaquette()), 6)
        0.420206
        >>> len(model.trotter_circuit(t=1.0, steps=10, order=1))
        293
    """

    # The exact solution is imported where it is used, as it loads Numba and SciPy.
    @functools.cached_property
    def _sector(self) -> Sector:
        from shared_core.gauge.sector import Sector

        return Sector(self._law)

    @property
    def _solvable_sector(self) -> Sector:
        """The sector, or a prompt refusal if it is slow to count and too large to solve."""
        from shared_core.gauge.sector import Sector

        require_bound(self.parameters, "the model")
        if "_sector" not in vars(self):
            with suggesting_chains(True):
                vars(self)["_sector"] = Sector(self._law, to_solve=True)
        return self._sector

    def _lowest(self, k: int, bond: int | None) -> tuple[np.ndarray, list[State]]:
        """Up to k levels, by DMRG at a bond or else exactly."""
        known = vars(self).setdefault("_levels", {})
        energies, states = known.get(bond, ((), ()))
        if len(energies) < k and bond is None:
            from shared_core.gauge import exact

            sector = self._solvable_sector
            with suggesting_chains(True):
                energies, states = known[bond] = exact.eigenpairs(self, sector, min(k, sector.size))
        elif len(energies) < k and bond is not None:
            from shared_core.gauge import chains

            require_bound(self.parameters, "the model")
            energies, states = known[bond] = chains.eigenpairs(self, k, bond)
        return energies[:k].copy(), states[:k]

    def _exactly(self, k: int, method: Solver, bond: int | None) -> tuple[np.ndarray, list[State]]:
        """A user's k levels."""
        from shared_core.hamiltonians.levels import require_levels

        k, bond = checks.integer("k", k, 1), chosen_bond(method, bond)
        size = self._solvable_sector.size if bond is None else len(self._lowest(k, bond)[0])
        require_levels(k, size, "physical states")
        return self._lowest(k, bond)

    @property
    def sector_dimension(self) -> int:
        """How many physical basis states there are. They are counted without being listed."""
        return self._sector.size

    @property
    def basis(self) -> tuple[np.ndarray, np.ndarray]:
        """The physical basis states as (bits, momenta), with a row for each row of `to_sparse`."""
        sector, wires = self._sector, self.num_qubits + self.lattice.num_links
        sector.require(9 * sector.size * wires, "a list")
        bits, momenta = np.hsplit(sector.labels_of(0, sector.size), [self.num_qubits])
        return bits.astype(np.int64), momenta.astype(np.int64)

    def to_sparse(self, op: Operator | None = None) -> csr_array:
        """The SciPy matrix ⟨i|op|j⟩ between the states of `basis`; by default that of H.

        An operator that is not gauge invariant, or changes a fixed winding number, gives a warning,
        as the matrix lacks its part that leads out of the physical sector.
        """
        op = as_operator("op", self.hamiltonian if op is None else op)
        check_fits("op", op, self.num_qubits, self.lattice.num_links)
        matrix = self._sector.project(op).matrix()
        matrix.eliminate_zeros()
        if not self._sector.is_kept_by(op):
            warnings.warn(
                f"op={checks.brief(op)} is not gauge invariant, or changes a fixed winding number, "
                "so this is only its projection on the physical states; multiply such operators "
                "before taking the matrix",
                stacklevel=2,
            )
        return matrix

    def energies(
        self, k: int = 1, *, method: Solver = "exact", bond: int | None = None
    ) -> np.ndarray:
        """The k lowest physical energies, ascending. A degenerate one is repeated.

        Args:
            k: How many energies to find.
            method: "mps" runs DMRG, for chains and strips of any length, and needs no cutoff. A
                level that has not converged warns.
            bond: The largest bond dimension for "mps", by default 128.
        """
        return self._exactly(k, method, bond)[0]

    def eigenstates(
        self, k: int = 1, *, method: Solver = "exact", bond: int | None = None
    ) -> list[State]:
        """Orthonormal states with the k lowest `energies`. The model remembers both."""
        return self._exactly(k, method, bond)[1]

    def ground_state(self, *, method: Solver = "exact", bond: int | None = None) -> State:
        """The physical state with the lowest of the `energies`; if `gap` is 0, one of them."""
        return self.eigenstates(1, method=method, bond=bond)[0]

    def gap(self, *, method: Solver = "exact", bond: int | None = None) -> float:
        """E₁ − E₀ of the `energies`, which is 0 if the ground state is degenerate."""
        if len(energies := self._lowest(2, chosen_bond(method, bond))[0]) < 2:
            raise ValueError(
                f"{self} has just one physical state, and so no gap; it needs a cutoff above 0, "
                "and matter or a closed loop of links"
            )
        return float(energies[1] - energies[0])

    @overload
    def evolve(
        self,
        times: ArrayLike,
        initial: list[State] | tuple[State, ...],
        *,
        start: float = ...,
        method: Solver = ...,
        bond: int | None = ...,
        observables: None = ...,
    ) -> list[list[State]]: ...
    @overload
    def evolve(
        self,
        times: ArrayLike,
        initial: Any = ...,
        *,
        start: float = ...,
        method: Solver = ...,
        bond: int | None = ...,
        observables: None = ...,
    ) -> list[State]: ...
    @overload
    def evolve(
        self,
        times: ArrayLike,
        initial: Any = ...,
        *,
        start: float = ...,
        method: Solver = ...,
        bond: int | None = ...,
        observables: Operator | Sequence[Operator],
    ) -> np.ndarray: ...
    @overload
    def evolve(
        self,
        times: ArrayLike,
        initial: Any = ...,
        *,
        start: float = ...,
        method: Solver = ...,
        bond: int | None = ...,
        observables: Mapping[Key, Operator],
    ) -> dict[Key, np.ndarray]: ...
    def evolve(
        self,
        times: ArrayLike,
        initial: Any = "vacuum",
        *,
        start: float = 0.0,
        observables: Observables | None = None,
        method: Solver = "exact",
        bond: int | None = None,
    ) -> Any:
        """e^{−i(t − start)H}|initial⟩ at each time, exact between hard walls at this cutoff.

        For a drive, give `hamiltonian` and its `terms` to `shared_core.evolve`.

        Args:
            times: A sequence of real times, in any order.
            initial: Any physical state: "vacuum", (bits, momenta), an array or a State. A list of
                `State` objects adds a first axis to the result.
            start: The time at which ``initial`` is given.
            observables: Keep no states, and return only expectation values, with the time on the
                last axis: an array for an operator or a list of them, and a dict for a mapping.
            method: "mps" evolves a matrix product state instead, as in `shared_core.evolve`.
            bond: The largest bond dimension for "mps", by default 128.
        """
        moments, start = checks.reals("times", times), checks.real("start", start)
        if (bond := chosen_bond(method, bond)) is not None:
            from shared_core.gauge import chains

            require_bound(self.parameters, "the model")
            begin = functools.partial(chains.begin, self, bond, start, moments)
        else:
            from shared_core.gauge import exact

            begin = functools.partial(exact.begin, self, self._solvable_sector, start, moments)
        with suggesting_chains(bond is None):
            return read_in_turn(begin, initial, observables, len(moments))

    def static_potential(
        self,
        first: int,
        second: int,
        charge: int = 1,
        *,
        method: Solver = "exact",
        bond: int | None = None,
    ) -> float:
        """The rise of the ground energy when ``charge`` is added on one site, and its opposite
        on another. ``method`` and ``bond`` are as for `energies`."""
        charge, charges = checks.integer("charge", charge), list(self.charges)
        charges[index("first", first, len(charges))] += charge
        charges[index("second", second, len(charges))] -= charge
        pair, bare = (
            m.energies(method=method, bond=bond)[0] for m in (self.replace(charges=charges), self)
        )
        return float(pair - bare)

    def correlation(self, state: State, first: int = 0, second: int = 1) -> float:
        """C = ⟨cos Φ cos Φ′⟩ − ⟨cos Φ⟩⟨cos Φ′⟩ of two plaquettes; by default the paper's C₁₂.

        The product is taken on infinite links, and projected afterwards.
        """
        observables.amplitudes_of(self, state)
        a, b = self.plaquette(first), self.plaquette(second)
        return state.expectation(a * b) - state.expectation(a) * state.expectation(b)

    def boundary_occupation(self, state: State) -> float:
        """The probability that a link is at |E| = cutoff, averaged over the links."""
        return observables.boundary_occupation(self, state)

    def charge_map(self, state: State) -> np.ndarray:
        """The mean charge on each site, external charges included."""
        return self._law.charge(observables.wire_means(self, state)[: self.num_qubits]).astype(
            float
        )

    def flux_map(self, state: State) -> np.ndarray:
        """The mean flux E on each link, without the background."""
        return observables.wire_means(self, state)[self.num_qubits :]

    def gauss_violation(self, state: State) -> float:
        """Σ ⟨G²⟩ over the sites, which is 0 just for states that obey Gauss's law."""
        return observables.squared_defects(self, state, self.lattice.num_sites)

    def entropy(
        self, state: State, sites: Sequence[int] = (), links: Sequence[int] | None = None
    ) -> float:
        """The entanglement entropy −tr ρ ln ρ of a region, with each link wholly in or out.

        Matter is traced as fermions, so the Jordan–Wigner order does not affect the result.

        Args:
            state: A state on this model's wires.
            sites: The sites of the region.
            links: Its links; by default, those with both ends among ``sites``.
        """
        return observables.entropy(self, state, sites, links)

    def vacuum(self) -> State:
        """The strong-coupling vacuum: odd sites occupied, and no flux.

        With external charges or winding numbers, it is a physical basis state that moves as few
        fermions as possible and then has the least Σ E². Where several do, `string_state` lets
        you choose.
        """
        return basis_states.starting_state(self, "vacuum")

    def string_state(self, path: Sequence[Any], flux: int = 1) -> State:
        """The basis state with a string of flux along a path, and no flux elsewhere.

        The flux runs from a positive charge to a negative one. An end that has no external charge
        gets it from matter: a fermion on an even site, or a hole on an odd one.

        Args:
            path: The sites it visits, or its (link, ±1) pairs. It may be closed.
            flux: The flux it carries; a negative one runs backwards.
        """
        return basis_states.starting_state(self, basis_states.flux_string(self._law, path, flux))

    def is_physical(self, bits: ArrayLike, momenta: ArrayLike) -> bool | np.ndarray:
        """Whether a basis state obeys Gauss's law, the cutoff and any fixed winding numbers.

        Given arrays with one row for each shot, it returns an array with one answer for each.
        """
        return samples.is_physical(self._law, bits, momenta)

    def postselect(self, shots: ArrayLike) -> np.ndarray:
        """The physical rows of some samples, whose columns are all qubits and then all links."""
        return samples.postselect(self._law, shots)

    def trotter_circuit(
        self,
        t: Real,
        steps: int | None = None,
        order: int = 2,
        hopping: str = "native",
        initial: Any = "vacuum",
        *,
        control: str = "tail",
        plaquette: str = "native",
        ordering: str = "sequential",
        error: float | None = None,
    ) -> Circuit:
        """A product formula for e^{−itH}, global phase included.

        A first-order step applies QUAD and RotorZ on each link, a Z rotation on each site, each
        plaquette, and each link's hopping. Only the native forms keep Gauss's law at a cutoff.

        Args:
            t: The total time, which may be a `Parameter`.
            steps: The number of steps, unless ``error`` chooses it.
            order: 1, 2 or 4. The error falls as steps^−order.
            hopping: "native" uses `Hopping`. "cshift" conjugates a qubit exchange by `CShift`,
                which wraps at the cutoff. "psr" splits it into four `PSR` gates, which keep Gauss's
                law only as the step goes to 0.
            initial: The basis state to prepare first: "vacuum", (bits, momenta), or a State such
                as `string_state` gives. None prepares nothing, so that `simulate` can be given an
                ``initial`` of its own.
            control: Which end of a link controls the `CShift`: "tail" or "head".
            plaquette: "native" uses `Plaquette`. "conjugated" is U_A† K U_A, a `Cosine` between
                `SUM` gates, which wraps at the cutoff.
            ordering: "sequential" takes the plaquettes and links by number. "parallel" sorts them
                into a few layers that share no wire, such as the even and odd links of a chain.
            error: In place of ``steps``, a bound on the formula's distance in operator norm from
                e^{−itH} at this cutoff. The steps are the fewest for which a commutator bound
                proves it. It needs a cutoff, no parameters, and forms that do not wrap.
        """
        return trotter.trotter_circuit(
            self, t, steps, order, hopping, initial, control, plaquette, ordering, error
        )

    def ansatz(self, layers: int = 1, *, initial: Any = "vacuum") -> Circuit:
        """A variational circuit that keeps Gauss's law at every value of its parameters.

        A layer evolves under each term of H for a time of its own, at unit couplings: each
        plaquette, each link's hopping, each link's electric energy, and each site's mass. The
        times are the parameters ``plaquette[k]``, ``hopping[k]``, ``electric[k]`` and ``mass[k]``,
        where k counts through the terms of that kind, layer after layer.

        Args:
            layers: The number of layers.
            initial: As for `trotter_circuit`.

        Example:
            >>> from shared_core.gauge import Lattice
            >>> Model(Lattice.square(sites=(2,)), cutoff=1).ansatz(layers=1).count_ops()["Hopping"]
            1
        """
        return trotter.ansatz(self, layers, initial)
