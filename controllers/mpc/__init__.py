"""Model predictive control: the problem, its terminal value and its chance constraints."""
