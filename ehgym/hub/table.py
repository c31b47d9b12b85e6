"""What every table of a hub file has in common."""

from datetime import date, datetime, time
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from ehgym.errors import suggest

NonNegative = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Efficiency = Annotated[float, Field(gt=0, le=1)]
Name = Annotated[str, Field(min_length=1)]


def _read_local_time(given: Any) -> Any:
    if isinstance(given, str):
        try:
            given = datetime.fromisoformat(given)
        except ValueError:
            raise ValueError(f"'{given}' is no time. Write 2024-07-01T00:00:00") from None
    if isinstance(given, datetime) and given.tzinfo is not None:
        raise ValueError("write the local time with no offset, and set 'timezone'")
    return datetime.combine(given, time()) if type(given) is date else given


LocalTime = Annotated[datetime, BeforeValidator(_read_local_time)]


def require_sum_of_one(probabilities: list[float]) -> None:
    """Require that probabilities add up to 1, allowing for rounding to three decimals."""
    if abs(sum(probabilities) - 1) > 5e-4 * len(probabilities):
        raise ValueError(f"the probabilities add up to {sum(probabilities):g}. Make it 1")


class Table(BaseModel):
    """An immutable table that takes only its own keys, and only finite numbers."""

    model_config = ConfigDict(
        frozen=True, strict=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            for key in given:
                if key not in cls.model_fields:
                    raise ValueError(f"unknown key '{key}'. {suggest(key, cls.model_fields)}")
        return given
