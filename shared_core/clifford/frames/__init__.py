"""Noisy Clifford circuits, sampled by following only the Weyl error of each shot: its *frame*.

Each part of a frame is a row of 64-bit integers, with an entry for each shot. A shift is itself.
An angle counts 2⁻⁶⁴ of a turn, so that it wraps as the integer does, and a Pauli bit is the angle
0 or π. Every Clifford gate then adds multiples of some rows to others.
"""
