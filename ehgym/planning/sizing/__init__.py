"""The optimisation model that chooses capacities, which every planning method builds on."""
