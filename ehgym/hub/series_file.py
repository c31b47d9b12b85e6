"""The table of a hub file that points at a series in a data file."""

from typing import Annotated, Literal

from pydantic import Field, NaiveDatetime

from ehgym.hub.files import Headers, TableFile
from ehgym.hub.table import Name, NonNegative


class SeriesFile(TableFile):
    """A column of a file with time stamps."""

    column: Name | None = None
    """Header of the column. May be left out when the file has only one column of numbers."""
    scale: float = 1.0
    """Factor on every value, after the conversion from its unit."""
    unit: Name | None = None
    """Unit of the values in the file. If left out, the header's, or else the hub's."""
    time_column: Headers | None = None
    """Header of the stamps, or of the date and the time of day. Found if left out."""
    stamps: Literal["start", "end"] | None = None
    """Which end of its interval a stamp marks. The start, unless the file shows otherwise."""
    step_minutes: Annotated[float, Field(ge=1 / 60, le=527_040)] | None = None
    """Length of a row in a file with no stamps."""
    first_time: NaiveDatetime | None = None
    """Local time at which the first row of a file with no dates begins."""
    max_gap_hours: NonNegative = 3.0
    """Longest run of missing values that is filled."""
