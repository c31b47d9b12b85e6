"""Long runs: shared out among processes or machines, and kept piece by piece."""
