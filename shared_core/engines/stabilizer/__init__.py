"""Simulate Clifford circuits on qubits and infinite rotors, exactly and with no cutoff.

The state is Σ a_k P_k|S⟩|ℓ_k⟩: one stabilizer state S, and for each branch k an amplitude, a Pauli
string and a vector of integers. No Clifford gate adds a branch.
"""
