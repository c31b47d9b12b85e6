"""One module for each kind of device. CONTRIBUTING.md shows how to add one."""
