"""Spectra and evolution on matrix product states."""
