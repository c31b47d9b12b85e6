"""Recognises weather files by their content, without the slow import of pvlib."""

import re

MARKS = {
    "EPW": r'\A\s*"?LOCATION"?\s*[,;\t]',
    "TMY3": r"^(?=.*Date \(MM/DD/YYYY\)).*GHI \(W/m\^2\)",
    "PVGIS typical year": r'time\(UTC\)"?[,;\t].*G\(h\)|"months_selected"',
    "PVGIS hourly": r'^"?time"?[,;\t].*H_sun|"H_sun"',
}


def weather_format(text: str) -> str | None:
    """The name of the text's format, if it is a weather file."""
    head = text[:20_000]
    return next((name for name, mark in MARKS.items() if re.search(mark, head, re.I | re.M)), None)
