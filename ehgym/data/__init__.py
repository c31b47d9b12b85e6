"""A hub's data: series, charging sessions, episodes and forecasts."""

from ehgym.data.inspection import inspect
from ehgym.data.outlook import Outlook
from ehgym.data.site import Site, load_site
from ehgym.data.writing import write_preset

__all__ = ["Outlook", "Site", "inspect", "load_site", "write_preset"]
