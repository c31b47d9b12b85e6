"""`python -m ehgym`."""

from ehgym.cli import main

main()
