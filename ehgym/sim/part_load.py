"""The kernel's part that follows a converter's curves."""

from ehgym.sim.compiling import part
from ehgym.sim.records import Plant


@part
def beyond_the_line(plant: Plant, j: int, kw: float) -> tuple[float, float]:
    """Return what a converter's part-load curves add to its input and hourly cost at `kw`.

    Both are differences from the straight line through zero and full load.
    """
    spec = plant.converters[j]
    if spec.end_piece == spec.first_piece or kw <= 0.0:
        return 0.0, 0.0
    input_kw, cost = spec.idle_input * spec.capacity_kw, spec.idle_cost * spec.capacity_kw
    for k in range(spec.first_piece, spec.end_piece):
        piece = plant.pieces[k]
        filled = min(max(kw - piece.begin * spec.capacity_kw, 0.0), piece.width * spec.capacity_kw)
        input_kw += filled * piece.input
        cost += filled * piece.cost
    return input_kw, cost


@part
def output_after(plant: Plant, j: int, c: int, kw: float, change_kw: float) -> float:
    """Return the output at which converter `j`'s flow on `c` is `change_kw` more than at `kw`."""
    spec, ratio = plant.converters[j], abs(plant.converter_gain[j, c])
    if spec.end_piece == spec.first_piece or plant.converter_gain[j, c] > 0.0:
        return kw + change_kw / ratio
    # The curves are stated for the main input at its nominal efficiency.
    change_kw, ratio = change_kw * (spec.nominal_input / ratio), spec.nominal_input
    left = ratio * kw + beyond_the_line(plant, j, kw)[0] + change_kw
    left -= spec.idle_input * spec.capacity_kw
    k = spec.first_piece
    while k < spec.end_piece - 1:
        whole = (ratio + plant.pieces[k].input) * plant.pieces[k].width * spec.capacity_kw
        if left <= whole:
            break
        left, k = left - whole, k + 1
    return plant.pieces[k].begin * spec.capacity_kw + left / (ratio + plant.pieces[k].input)
