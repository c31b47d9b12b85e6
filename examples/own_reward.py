"""An agent that also minds its emissions. Its score still counts the plain cost."""

import tempfile
from typing import Any

from ehgym.eval import compare
from ehgym.train import train


def cost_and_carbon(info: dict[str, Any]) -> Any:
    """Each entry of `info` is an array over the copies of the hub."""
    return -info["cost"] - 0.2 * info["co2_kg"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        train("office", folder, steps=30_000, reward=cost_and_carbon)
        print(compare("office", {"green": folder}, episodes=2).episodes[["controller", "co2_kg"]])
