"""What a hub file says about its radial feeder."""

import reprlib
from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, PlainSerializer, PlainValidator, Tag, model_validator

from ehgym.hub.files import TableFile
from ehgym.hub.table import Efficiency, Name, NonNegative, Positive, Share, Table

Node = int | Name


class Branch(Table):
    """A line or a transformer."""

    between: Annotated[list[Node], Field(min_length=2, max_length=2)]
    """Its two nodes, the one nearer the source first."""
    r_ohm: NonNegative
    """Resistance."""
    x_ohm: float
    """Reactance."""
    max_kw: Positive | None = None
    """Limit on its flow, in place of the feeder's."""
    load_kw: NonNegative = 0.0
    """Usual load at its second node. Hub loads with no node are spread in proportion to these."""
    load_kvar: float = 0.0
    """The reactive part of that load."""


class GivenNet:
    """Wraps a pandapower network, which is a dict and would be mistaken for a table of keys."""

    def __init__(self, net: Any) -> None:
        self.net = net


def _checked_network(value: Any) -> str | GivenNet:
    if hasattr(value, "ext_grid"):
        return GivenNet(value)
    if value and isinstance(value, str | GivenNet):
        return value
    raise ValueError(f"should be a pandapower network or its name, not {reprlib.repr(value)}")


Network = Annotated[
    Any,
    PlainValidator(_checked_network, json_schema_input_type=str),
    PlainSerializer(lambda given: given if isinstance(given, str) else "<net>", when_used="json"),
]
Branches = Annotated[
    Annotated[list[Branch], Field(min_length=1), Tag("<list>")]
    | Annotated[TableFile, Tag("<file>")],
    Discriminator(lambda given: "<list>" if isinstance(given, list) else "<file>"),
]


class Feeder(Table):
    """A radial network that limits every plan. The simulator does not model it."""

    carrier: Name = "electricity"
    """What it carries. That carrier's supply stands at the source."""
    branches: Branches | None = None
    """A list, or `{ file = ... }` with a table of them or a pandapower network as JSON."""
    network: Network | None = None
    """In place of `branches`: a pandapower case such as "case33bw", or from Python any network."""
    kv: Positive | None = None
    """Rated voltage between lines. Required, unless pandapower gives it."""
    source: Node | None = None
    """The node of the supply. If left out, the one at which no branch ends."""
    source_voltage: Positive | None = None
    """In per unit. If left out, pandapower's, or 1."""
    min_voltage: Positive = 0.9
    """At every node, in per unit."""
    max_voltage: Positive = 1.1
    """At every node, in per unit."""
    max_kw: Positive | None = None
    """Limit on the flow of each branch that has none of its own."""
    reverse_share: Share = 0.3
    """The share of its limit that may flow back up the branch above a generator."""
    power_factor: Efficiency = 1.0
    """Power factor of the loads that have a node. Other equipment exchanges no reactive power."""
    nodes: dict[Name, Node] = Field(default_factory=dict)
    """Where components stand: `{ "renewable.pv" = 18 }`. Other equipment is at the source."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.branches is None) == (self.network is None):
            raise ValueError("give either 'branches' or 'network', and not both")
        if not self.min_voltage < (self.source_voltage or 1.0) <= self.max_voltage:
            raise ValueError("source_voltage must lie between min_voltage and max_voltage")
        return self
