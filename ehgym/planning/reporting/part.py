"""The places where a method adds to a plan's summary, notes and report."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

from ehgym.planning.results import Plan
from ehgym.planning.sizing.design import Design
from ehgym.report.page import Figure, Section
from ehgym.report.text_tables import Rows


class ReportPart:
    """A method overrides what it has to say. By default it adds nothing."""

    explanations: ClassVar[Mapping[str, str]] = {}
    """The text above each of its tables, by the table's title."""

    def about_the_cost(self, plan: Plan) -> str:
        """Return the sentences that follow the annual cost in the conclusion."""
        return ""

    def about_the_risk(self, plan: Plan) -> str:
        """Return the sentences that follow the payback in the conclusion."""
        return ""

    def tables(self, plan: Plan) -> dict[str, Rows]:
        """Return its tables by title. The first row of each holds the headings."""
        return {}

    def simulation_tables(self, plan: Plan) -> dict[str, Rows]:
        """Return its tables of simulated results, which stand with those of the validation."""
        return {}

    def figures(self, plan: Plan) -> dict[str, list[Figure]]:
        """Return the figures that go with its tables, by the table's title."""
        return {}

    def last_sections(self, plan: Plan) -> list[Section]:
        """Return the sections that end the report."""
        return []

    def time_limit_note(self, design: Design) -> str:
        """Return the note for a design that the time limit cut short."""
        return f"The time limit passed. On these days the gap is {design.gap:.2%}."

    def notes(self, plan: Plan) -> Iterator[str]:
        """Yield its other notes."""
        yield from ()

    def file_notes(self, folder: object) -> list[str]:
        """Return the lines with which the command points to the method's further files."""
        return []


def yearly_money(plan: Plan) -> str:
    """Return the unit of annual costs, for a heading or an axis."""
    return f"{plan.hub.currency or 'cost'} per year"
