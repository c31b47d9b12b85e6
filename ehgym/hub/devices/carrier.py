"""A form of energy, and whether its surplus may be vented."""

from ehgym.hub.devices.base import Device
from ehgym.hub.primitives import Primitive, Vent


class Carrier(Device):
    """A form of energy. It needs a table only to change a default."""

    dump: bool = False
    """Whether a surplus may be vented for free."""

    def primitives(self, name: str) -> list[Primitive]:
        carrier = name.partition(".")[2]
        return [Vent(name=f"dump.{carrier}", carrier=carrier)] if self.dump else []
