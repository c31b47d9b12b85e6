"""Reads time stamps, numbered periods and time zones."""
