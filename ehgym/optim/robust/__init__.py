"""Two-stage robust problems with integer recourse. Nothing here knows of hubs."""
