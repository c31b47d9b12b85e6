"""A value that may change over time."""

from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag

from ehgym.hub.files import SeriesFile


def _form(value: Any) -> str | None:
    if isinstance(value, dict | SeriesFile):
        return "<file>"
    if isinstance(value, list):
        return "<list>"
    return "<number>" if isinstance(value, int | float) else None


Series = Annotated[
    Annotated[float, Tag("<number>")]
    | Annotated[list[float], Field(min_length=1), Tag("<list>")]
    | Annotated[SeriesFile, Tag("<file>")],
    Discriminator(
        _form,
        custom_error_type="series",
        custom_error_message="Input should be a number, a list that covers one day, "
        'or { file = "...", column = "..." }',
    ),
]
