"""From a compiled batch of cells to its policies, each with a status."""
