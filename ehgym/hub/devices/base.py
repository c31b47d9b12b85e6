"""What every kind of device has in common."""

from abc import abstractmethod
from typing import ClassVar

from ehgym.hub.primitives import Primitive
from ehgym.hub.table import Table


class Device(Table):
    """A table of the hub file that turns itself into primitives."""

    CAPACITY_KEY: ClassVar[str] = ""
    """The key that a plan sets, for a device whose primitive has a `size`."""

    @abstractmethod
    def primitives(self, name: str) -> list[Primitive]:
        """Return the primitives of the device called `name`, such as "storage.battery".

        Their names become the names of actions, observations and result columns.
        """
