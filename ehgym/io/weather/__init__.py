"""Weather files, and the PV and wind output that follows from them."""
