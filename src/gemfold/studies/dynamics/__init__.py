"""Brownian dynamics in LAMMPS, of fitted models and of a known one. See docs/dynamics.md."""
