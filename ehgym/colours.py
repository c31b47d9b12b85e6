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
    "#999999",
    "#332288",
    "#882255",
    "#999933",
    "#44AA99",
)
INK = "#222222"
FAINT = "#E4E4E4"


def colour(index: int) -> str:
    """The palette, repeated if need be."""
    return PALETTE[index % len(PALETTE)]
