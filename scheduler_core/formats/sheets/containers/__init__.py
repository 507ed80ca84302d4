"""Spreadsheet files to and from cells. Nothing here knows what a cell means."""
