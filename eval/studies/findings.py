"""The results of a study: its findings, its report sections and its runs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from ehgym.report.page import Section


@dataclass(frozen=True)
class Finding:
    """A paper's claim, whether it held in the run, and the figures that decided it."""

    claim: str
    holds: bool
    evidence: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "holds", bool(self.holds))  # JSON takes no NumPy bool


@dataclass(frozen=True)
class Study:
    """A finished study."""

    title: str
    conclusion: str
    findings: list[Finding]
    sections: list[Section]
    runs: pd.DataFrame
    notes: list[str]


def assumed_note(what: str, preset: str) -> str:
    """Return the note that says which of a preset's numbers are assumptions."""
    return (
        f"The paper does not print {what}, so the preset assumes them. "
        f"`ehgym init {preset} DIR` writes it, with each assumption marked."
    )


def finding_rows(findings: Sequence[Finding]) -> list[list[str]]:
    """Return the findings as a table whose first row holds the headings."""
    rows = [[found.claim, "yes" if found.holds else "no", found.evidence] for found in findings]
    return [["Claim", "Held", "Evidence"], *rows]


def listed(values: Iterable[float], form: str, separator: str = ", ") -> str:
    """Return the numbers as text, each in the format `form`."""
    return separator.join(format(value, form) for value in values)
