"""Draws one hub of a simulator."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ehgym.colours import FAINT, INK, PALETTE, flow_colours
from ehgym.data.ratings import NO_BAND
from ehgym.sim.simulator import Simulator

WIDTH, MARGIN, LABEL_WIDTH, ROW, LEVEL_HEIGHT = 800, 16, 110, 52, 80
BAR_WIDTH = (WIDTH - LABEL_WIDTH - 3 * MARGIN) // 2
# The bar of a level with a band runs from a reading of zero to this multiple of its typical one.
BAND_BAR_SCALES = 1.25


def draw_hub(simulator: Simulator, hub: int) -> np.ndarray:
    """Return an image of each carrier's sources and uses in the last step, and of the levels."""
    carriers, site = simulator.layout.carriers, simulator.site
    levels_top = 72 + ROW * len(carriers)
    image = Image.new("RGB", (WIDTH, levels_top + LEVEL_HEIGHT + 56), "white")
    pen = ImageDraw.Draw(image)
    pen.font = ImageFont.load_default(12)
    time = site.clock.time(simulator.state.progress["step"][hub])
    title = f"{site.hub.name}, {time:%a %d %b %Y %H:%M}"
    pen.text((MARGIN, 12), title, INK, ImageFont.load_default(18))
    pen.text((LABEL_WIDTH + MARGIN, 46), "sources in the last step, kW", INK)
    pen.text((LABEL_WIDTH + 2 * MARGIN + BAR_WIDTH, 46), "uses, kW", INK)

    colours = flow_colours(simulator.layout)
    last = max(simulator.state.progress["step"][hub] - 1, 0)
    gains = simulator.layout.by_component(simulator.state.kw[hub], site.actual(last, last + 1))[1]
    for c, carrier in enumerate(carriers):
        top = 66 + ROW * c
        pen.text((MARGIN, top), f"{carrier}\n{gains[:, c].clip(min=0).sum():,.0f} kW", INK)
        _draw_shares(pen, LABEL_WIDTH + MARGIN, top, colours, gains[:, c])
        _draw_shares(pen, LABEL_WIDTH + 2 * MARGIN + BAR_WIDTH, top, colours, -gains[:, c])
    _draw_levels(pen, levels_top, simulator, hub)
    return np.array(image)


def _draw_shares(
    pen: ImageDraw.ImageDraw, left: float, top: int, colours: dict[str, str], kw: np.ndarray
) -> None:
    pen.rectangle((left, top, left + BAR_WIDTH, top + 16), FAINT)
    names = list(colours)
    shown = np.flatnonzero(kw > 0.05).tolist()
    label_left, label_top, start = left, top + 19, left
    for index in shown:
        paint = colours[names[index]]
        width = BAR_WIDTH * kw[index] / kw[shown].sum()
        pen.rectangle((left, top, left + width, top + 16), paint)
        left += width
        label = f"{names[index].partition('.')[2]} {kw[index]:,.0f}"
        if label_left + pen.textlength(label) + 10 > start + BAR_WIDTH:
            label_left, label_top = start, label_top + 14
        pen.rectangle((label_left, label_top + 4, label_left + 7, label_top + 11), paint)
        pen.text((label_left + 10, label_top), label, INK)
        label_left += pen.textlength(label) + 18


def _draw_levels(pen: ImageDraw.ImageDraw, top: int, simulator: Simulator, hub: int) -> None:
    layout, contents = simulator.layout, simulator.state.contents[hub]
    stores, bottom = layout.stores.stop, top + 20 + LEVEL_HEIGHT
    pen.text((MARGIN, top), "levels, with their targets or bands marked", INK)
    store_width = min(80, WIDTH / 2 / max(stores, 1))
    charger_width = (WIDTH - 2 * MARGIN - stores * store_width) / max(len(contents) - stores, 12)
    left = float(MARGIN)
    for r, content in enumerate(contents):
        width = store_width if r < stores else charger_width
        right = left + 0.8 * width
        shares, reading = _bar_of(simulator, hub, r)
        level, *marks = bottom - LEVEL_HEIGHT * shares
        pen.rectangle((left, bottom - LEVEL_HEIGHT, right, bottom), FAINT)
        if content["high_kwh"]:
            pen.rectangle((left, level, right, bottom), PALETTE[0 if r < stores else 2])
            for mark in marks:
                pen.line((left, mark, right, mark), INK, 2)
        if r <= stores:
            label = layout.names[r].partition(".")[2] if r < stores else "chargers"
            pen.multiline_text((left, bottom + 4), f"{label}\n{reading}", INK, spacing=1)
        left += width


def _bar_of(simulator: Simulator, hub: int, r: int) -> tuple[np.ndarray, str]:
    """Return level `r` and then its marks as shares of its bar, and a reading if it has a band."""
    spec, content = simulator.layout.level_table[r], simulator.state.contents[hub, r]
    if spec["band"] == NO_BAND:
        full_kwh = max(content["high_kwh"], spec["capacity_kwh"], 1e-9)
        return np.array([content["level_kwh"], content["target_kwh"]]) / full_kwh, ""
    band = list(simulator.layout.primitives.bands.values())[spec["band"]]
    # A band applies at the end of its step, so the level is shown against the last step's.
    progress = simulator.state.progress[hub]
    step = max(progress["step"] - 1, simulator.plant.episodes[progress["episode"]]["first"])
    edges = simulator.plant.bands[step, spec["band"]]
    readings = band.read(np.array([content["level_kwh"], edges["low_kwh"], edges["high_kwh"]]))
    unit = band.label.rpartition(", ")[2]
    return (readings / (BAND_BAR_SCALES * band.scale)).clip(0, 1), f"{readings[0]:.1f} {unit}"
