"""The solver that the signed, spatial and microscopy methods share."""
