"""Studies that are made of runs: sensitivity, Sobol indices, and the reproduction of papers."""
