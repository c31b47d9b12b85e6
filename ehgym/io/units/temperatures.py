"""Recognises the temperature scale that a header or a `unit` key names."""

import re
import unicodedata

# For each scale, the factor and then the offset that convert a value to °C.
TO_CELSIUS = {"c": (1.0, 0.0), "f": (5 / 9, -32 * 5 / 9), "k": (1.0, -273.15)}

_SPELT_OUT = re.compile(r"(c)el[cs]ius|(c)entigrade|(f)ahrenheit|(k)elvin")
_WITH_DEGREES = re.compile(r"(?:°|(?<![a-z])(?:deg(?:ree)?s?|grad))[ _.]*([cfk])(?![a-z])")
# A bare letter is a scale in "temp_f" or "outdoor C", but only a label in "Zone F".
_BARE_LETTER = re.compile(
    r"(?:^|temp[a-z]*|tmp|(?<![a-z])(?:t|air|out[a-z]*|ambient|bulb|min|max|setpoint|in))"
    r"[\W_\d]*([cfk])$"
)


def is_temperature_unit(text: str) -> bool:
    """Return whether the text is a scale and nothing else, such as "degF" or "Celsius"."""
    plain = _plain(text)
    return bool(_WITH_DEGREES.fullmatch(plain) or _SPELT_OUT.fullmatch(plain))


def temperature_scale(text: str) -> str | None:
    """Return the key of `TO_CELSIUS` that the text names, if any."""
    for pattern in (_SPELT_OUT, _WITH_DEGREES, _BARE_LETTER):
        if match := pattern.search(_plain(text)):
            return next(letter for letter in match.groups() if letter)
    return None


def _plain(text: str) -> str:
    # People also type the degree sign as an ordinal mark or as a ring.
    return unicodedata.normalize("NFKC", re.sub("[\u00ba\u02da]", "°", text)).lower().strip()
