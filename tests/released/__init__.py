"""What release 0.1.0 offered and stored. See README.md."""
