"""From a batch of fuzzy cells to their policies: propagation, method and solver put together."""
