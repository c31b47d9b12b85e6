"""Finds the table in a text file, a workbook, a Parquet file, JSON or a pandas object."""
