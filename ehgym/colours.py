"""The colours of every picture and report."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ehgym.data.layout import FlowLayout

# Okabe and Ito's colours, then some of Paul Tol's. Colour-blind readers can tell them apart.
PALETTE = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#56B4E9",
    "#CC79A7",
    "#F0E442",
    "#332288",
    "#882255",
    "#999933",
    "#44AA99",
    "#AA4499",
)
GREYS = ("#BBBBBB", "#DDDDDD", "#999999")
INK = "#222222"
FAINT = "#E4E4E4"


def colour(index: int) -> str:
    """Return a colour of the palette, which repeats when it runs out."""
    return PALETTE[index % len(PALETTE)]


def flow_colours(layout: "FlowLayout") -> dict[str, str]:
    """Return a colour by component. Loads and dumps are grey, so that the rest stands out."""
    own = layout.primitives
    index = {name: number for number, name in enumerate(layout.components)}
    return (
        {name: colour(number) for name, number in index.items()}
        | {demand.name: GREYS[index[demand.name] % len(GREYS)] for demand in own.demands}
        | {vent.name: INK for vent in own.vents}
    )
