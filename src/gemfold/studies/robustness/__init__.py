"""Refits on the strongest contacts only. See docs/studies.md."""
