"""Decides a column's unit, from what the data file and the hub file say."""

import re

from ehgym.io.tables.table import Table, squeezed
from ehgym.io.units.conversion import EXAMPLES, Unit, find_unit


def column_unit(
    table: Table,
    column: int,
    in_cells: str,
    given: str | None,
    quantity: str,
    notes: list[str],
    is_scaled: bool = False,
) -> Unit | None:
    """The `given` unit, else that of the cells, of the header or of a column of units."""
    stated = (
        find_unit(in_cells, quantity)
        or find_unit(table.headers[column], quantity)
        or _from_unit_column(table, column, quantity)
    )
    if given is not None:
        unit = find_unit(given, quantity)
        if unit is None or not unit.serves(quantity):
            raise table.error(
                f"unit = '{given}' is no unit of {quantity}. Use {EXAMPLES[quantity]}."
            )
        if stated is not None and stated != unit:
            notes.append(f"the file says '{stated.text}', but unit = '{given}' is used.")
        return unit
    if stated is None or stated.serves(quantity):
        return stated
    if stated.measures == "other" and is_scaled:
        notes.append(f"only 'scale' converts it from '{stated.text}'.")
        return Unit(quantity, 1.0)
    raise table.error(
        f"the unit of {table.listed([column])} is not one of {quantity}. Name another column, "
        f"or set 'unit' to what it holds: {EXAMPLES[quantity]}."
    )


def _from_unit_column(table: Table, values: int, quantity: str) -> Unit | None:
    """Return the unit from a column headed "unit" or the like, perhaps after the values' header."""
    own = re.escape(squeezed(table.headers[values]))
    sign = re.compile(rf"({own})?(units?|uom|unitofmeasure(ment)?|einheit)")
    for column, header in enumerate(table.headers):
        if sign.fullmatch(squeezed(header)):
            units = {find_unit(text, quantity) for text in set(table.cells(column)) if text}
            fitting = [unit for unit in units if unit is not None and unit.serves(quantity)]
            if len(fitting) > 1:
                raise table.error(f"'{header}' names several units. Convert all rows to one.")
            return fitting[0] if fitting else None
    return None
