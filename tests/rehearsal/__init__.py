"""The paper's config, run on simulated data from a loopback server. See docs/reproduction.md."""
