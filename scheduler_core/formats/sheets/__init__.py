"""Instances and timetables as spreadsheets: xlsx, ods and CSV."""
