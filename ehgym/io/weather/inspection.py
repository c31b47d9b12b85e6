"""Reports what a weather file holds."""

from ehgym.hub.weather import WeatherProfile
from ehgym.io.plain_text import toml_text
from ehgym.io.records import Inspection
from ehgym.io.weather.output import hourly_output
from ehgym.io.weather.reading import read_weather


def inspect_weather(file: str, text: str) -> Inspection:
    """Describe the place and the variables of a weather file whose content is `text`."""
    weather, notes = read_weather(text), list[str]()
    units = {"ghi": "W/m2", "dni": "W/m2", "dhi": "W/m2", "temp_air": "°C", "wind_speed": "m/s"}
    values = {name: weather.column(name, notes) for name in units if name in weather.hours}
    columns = {
        name: {"unit": units[name], "count": len(v), "sum": float(v.sum()), "mean": float(v.mean())}
        | {"min": float(v.min()), "max": float(v.max())}
        for name, v in values.items()
    }
    tilt, azimuth = round(abs(weather.latitude)), 180 * (weather.latitude >= 0)
    yield_kwh = 8760 * hourly_output(weather, WeatherProfile(file=file), notes).mean()
    place = {key: getattr(weather, key) for key in ("latitude", "longitude", "utc_offset_hours")}
    return Inspection(
        {
            "kind": "weather",
            "format": weather.format,
            "rows": len(weather.hours),
            "columns": columns,
        }
        | place,
        [
            f"Weather ({weather.format}): {len(weather.hours):,} rows",
            f"Place: {weather.latitude:g}, {weather.longitude:g}, UTC{weather.utc_offset_hours:+g}",
            f"PV would yield {yield_kwh:,.0f} kWh per kW and year.",
        ],
        [["Column", "Mean", "Least", "Most"]]
        + [
            [f"{name}, {units[name]}", *(f"{column[k]:,.1f}" for k in ("mean", "min", "max"))]
            for name, column in columns.items()
        ],
        '[renewable.pv]\ncarrier = "electricity"\ncapacity_kw = 100\n'
        f"profile = {{ file = {toml_text(file)}, tilt = {tilt}, azimuth = {azimuth} }}",
        list(dict.fromkeys(notes)),
    )
