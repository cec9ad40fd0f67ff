"""The studies, a folder each. See docs/architecture.md for what a folder holds."""
