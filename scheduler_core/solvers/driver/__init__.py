"""Runs the methods in stages, and shares the time among them."""
