"""Deployments import `compile_ahead` from here, as docs/operations.md tells them to."""

from scheduler_core.solvers.anneal.loader import compile_ahead

__all__ = ["compile_ahead"]
