"""The supplement's studies of the method that need no Brownian dynamics. See docs/studies.md."""
