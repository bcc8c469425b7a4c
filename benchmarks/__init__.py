"""The product beside its peers, timed in one go. docs/performance.md has the method and the figures."""
