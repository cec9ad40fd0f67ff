"""The solvers of the paper's model, whose couplings are not negative. Each has a function ``solve``."""
