"""Brownian dynamics and excluded volume in LAMMPS: the input, running the program and reading its output."""
