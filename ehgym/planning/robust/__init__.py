"""The two-stage robust plan against failures and uncertain loads."""
