"""What a plan assumes about the cars: those that are plugged in, and those still to come."""
