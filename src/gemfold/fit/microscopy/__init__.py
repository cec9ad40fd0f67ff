"""Models against microscopy: their agreement, the scale in nm, and a fit to the distances themselves."""
