"""One offline HTML page, in the look that all reports share."""

from dataclasses import dataclass, field
from typing import Any

import jinja2
from plotly.offline import get_plotlyjs

Figure = dict[str, Any]


@dataclass(frozen=True)
class Section:
    """A heading, with any of a text, a table and figures."""

    title: str
    text: str = ""
    table: list[list[str]] = field(default_factory=list)
    """Rows of text, headings first."""
    figures: list[Figure] = field(default_factory=list)
    is_wordy: bool = False
    """Whether the table holds sentences, not numbers."""
    menus: dict[str, list[str]] = field(default_factory=dict)
    """If given, the reader chooses one figure. They are ordered with the last menu fastest."""


def render_report(title: str, conclusion: str, sections: list[Section], notes: list[str]) -> str:
    """The page. Every text is escaped."""
    templates = jinja2.Environment(loader=jinja2.PackageLoader("ehgym.eval"), autoescape=True)
    return templates.get_template("report.html").render(
        title=title, conclusion=conclusion, sections=sections, notes=notes, plotly=get_plotlyjs()
    )
