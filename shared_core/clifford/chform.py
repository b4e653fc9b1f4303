"""The global phase of a stabilizer state, which a tableau does not hold.

This is the CH form of Bravyi, Browne, Calpin, Campbell, Gosset and Howard: ω·U·H^v|s⟩, where U is
made of S, CZ and CX gates and so fixes |0…0⟩.
"""

from __future__ import annotations

from shared_core.clifford.bits import Pauli, ones


class CHForm:
    """A stabilizer state with its phase. It starts as |0…0⟩.

    U is held as U†X_qU = i^quarters[q]·X^xx[q]·Z^xz[q] and U†Z_qU = Z^zz[q].
    """

    def __init__(self, qubits: int) -> None:
        self.xx = [1 << q for q in range(qubits)]
        self.zz = list(self.xx)
        self.xz, self.quarters = [0] * qubits, [0] * qubits
        self.v = self.s = self.eighths = 0

    def phase_at(self, bits: int) -> int:
        """The phase of a nonzero amplitude, in eighths of a turn."""
        flip = Pauli()
        for q in ones(bits):
            flip = flip.times(self._x(q))
        return (self.eighths + 2 * self._image(flip)[1]) % 8

    def apply(self, name: str, a: int, b: int = 0) -> None:
        """Apply a gate that Stim knows by this name, or project qubit a on the bit b."""
        xx, xz, zz, quarters = self.xx, self.xz, self.zz, self.quarters
        match name:
            case "CX":
                xx[a], xz[a], quarters[a] = self._x(a).times(self._x(b))
                zz[b] ^= zz[a]
            case "CZ":
                xz[a] ^= zz[b]
                xz[b] ^= zz[a]
            case "SWAP":
                for rows in (xx, xz, zz, quarters):
                    rows[a], rows[b] = rows[b], rows[a]
            case "S" | "S_DAG":
                xz[a] ^= zz[a]
                quarters[a] += 3 if name == "S" else 1
            case "Z":
                quarters[a] += 2
            case "X" | "Y":
                pauli = self._x(a).times(Pauli(0, zz[a], 1) if name == "Y" else Pauli())
                self.s, turn = self._image(pauli)
                self.eighths += 2 * turn
            case "H":
                self._superpose(self._x(a), Pauli(0, zz[a]))
            case _:
                self._superpose(Pauli(), Pauli(0, zz[a], 2 * b))

    def _x(self, q: int) -> Pauli:
        return Pauli(self.xx[q], self.xz[q], self.quarters[q])

    def _image(self, pauli: Pauli) -> tuple[int, int]:
        """The t and the k with pauli·H^v|s⟩ = i^k·H^v|t⟩."""
        x, z, quarters = pauli
        swapped = (x ^ z) & self.v
        turn = quarters + 2 * (x & z & self.v).bit_count()
        return Pauli(x ^ swapped, z ^ swapped, turn).on(self.s)

    def _superpose(self, first: Pauli, second: Pauli) -> None:
        """Replace H^v|s⟩ by (first + second)·H^v|s⟩/√2, which must have norm 1."""
        (t, a), (u, b) = self._image(first), self._image(second)
        if t == u:
            self.s = t
            self.eighths += 2 * a + (1 if (b - a) % 4 == 1 else -1)
            return
        # Move the whole difference to one qubit, whose state is then |0⟩ + i^delta|1⟩.
        plain, turned = (t ^ u) & ~self.v, (t ^ u) & self.v
        pivot = (plain or turned) & -(plain or turned)
        if plain:
            self._absorb_fan_out(pivot, plain ^ pivot, turned)
        else:
            self._absorb_fan_in(pivot, turned ^ pivot)
        if t & pivot:
            t, a, b = u, b, a
        delta = (b - a) % 4
        self.eighths += 2 * a
        if delta % 2:
            self._absorb_s(pivot)
        if delta % 2 and not plain:
            self.s = t | pivot * (delta == 1)
            self.eighths += 2 - delta
        else:
            self.s = t | pivot * (delta >> 1)
            self.v ^= pivot

    def _absorb_fan_out(self, pivot: int, flipped: int, phased: int) -> None:
        """Multiply U on the right by CX and CZ gates from the pivot."""
        if not flipped | phased:
            return
        xx, xz = self.xx, self.xz
        for row, (x, z) in enumerate(zip(xx, xz, strict=True)):
            crossings = (x & phased).bit_count()
            if (crossings + (z & flipped).bit_count()) & 1:
                xz[row] ^= pivot
            if x & pivot:
                xx[row] ^= flipped
                xz[row] ^= phased
                self.quarters[row] += 2 * (crossings & 1)
        if flipped:
            self.zz[:] = [z ^ pivot if (z & flipped).bit_count() & 1 else z for z in self.zz]

    def _absorb_fan_in(self, pivot: int, controls: int) -> None:
        """Multiply U on the right by CX gates onto the pivot."""
        if controls:
            self.xx[:] = [x ^ pivot if (x & controls).bit_count() & 1 else x for x in self.xx]
            for rows in (self.xz, self.zz):
                rows[:] = [z ^ controls if z & pivot else z for z in rows]

    def _absorb_s(self, pivot: int) -> None:
        """Multiply U on the right by an S gate."""
        for row, x in enumerate(self.xx):
            if x & pivot:
                self.xz[row] ^= pivot
                self.quarters[row] += 3
