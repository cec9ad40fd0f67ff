"""The studies of fitted models. `plans` reads their config, and each has a module of steps."""
