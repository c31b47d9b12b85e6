"""Plans a hub's equipment, proves the design in the simulator, and reports on it."""
