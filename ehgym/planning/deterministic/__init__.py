"""The deterministic method, which takes the hub's time series as certain."""
