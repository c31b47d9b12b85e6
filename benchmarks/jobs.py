"""Times the command line: an MPC comparison on two jobs against one, and how quickly it starts.

Usage: python benchmarks/jobs.py
"""

import statistics
import subprocess
import sys
import tempfile
import time

COMPARISON = "-m ehgym compare office --controllers mpc,cc-mpc --episodes 40 --jobs"
STARTS = {
    "python alone": "-c pass",
    "import ehgym": "-c __import__('ehgym')",
    "--help": "-m ehgym --help",
}


def seconds(arguments: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        subprocess.run(
            [sys.executable, *arguments.split()], cwd=folder, capture_output=True, check=True
        )
        return time.perf_counter() - started


def main() -> None:
    starts = {
        name: statistics.median(seconds(own) for _ in range(9)) for name, own in STARTS.items()
    }
    for name, own in starts.items():
        print(f"{name}: {own:.2f} s, {own / starts['python alone']:.0f} times python alone")
    seconds("-m ehgym compare --episodes 1")  # fills numba's cache
    one, two = (seconds(f"{COMPARISON} {jobs}") for jobs in (1, 2))
    print(f"one job: {one:.1f} s, two jobs: {two:.1f} s, {one / two:.2f} times as fast")


if __name__ == "__main__":
    main()
