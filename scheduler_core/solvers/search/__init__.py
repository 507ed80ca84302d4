"""Keeps the documented command that compiles the search working. The search is in `anneal`."""
