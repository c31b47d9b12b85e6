"""The hub as a CasADi model, and the solvers for it."""
