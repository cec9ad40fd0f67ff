"""Readers of what a microscope measures: chromatin traces, sheets of FISH pairs and distance matrices."""
