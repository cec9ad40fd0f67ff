"""The folder that one fit writes, with its progress and its checkpoints."""
