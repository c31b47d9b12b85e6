"""Time-of-use tariffs, from the hub file or from URDB records."""
