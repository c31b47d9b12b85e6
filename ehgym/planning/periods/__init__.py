"""The days that a plan is operated over: the whole span, typical days or seasons."""
