"""The stochastic plan over generated scenario days."""
