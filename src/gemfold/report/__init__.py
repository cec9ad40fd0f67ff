"""Figures: one style, panels, and figures composed from panels.

The folder that one fit writes, with its progress and its checkpoints.
"""
