"""Compiled code for maps, kernels over blocks of orbits, grids and parallel sweeps."""
