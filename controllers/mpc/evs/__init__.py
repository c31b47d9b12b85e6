"""What a plan assumes about the EVs that are plugged in, and about those still to come."""
