"""The colours of every picture and report."""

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
    """The palette, repeated if need be."""
    return PALETTE[index % len(PALETTE)]


def component_colour(name: str, index: int) -> str:
    """Loads and dumps are grey, so that what is controlled stands out."""
    if name.startswith("load."):
        return GREYS[index % len(GREYS)]
    return INK if name.startswith("dump.") else colour(index)
