"""A site laid on its time steps: its clock, series, episodes, charging sessions and bills."""

from ehgym.data.inspection import inspect
from ehgym.data.site import Site, load_site
from ehgym.data.time_series import TimeSeries
from ehgym.data.writing import write_preset

Outlook = TimeSeries  # its name in release 0.1.0

__all__ = ["Outlook", "Site", "TimeSeries", "inspect", "load_site", "write_preset"]
