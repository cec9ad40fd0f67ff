"""Brownian dynamics in LAMMPS: the force field, the input, running the program and reading its output."""
