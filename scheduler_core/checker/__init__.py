"""The checker: it judges and prices a schedule from the instance's own lists, without the solvers' code."""

from scheduler_core.checker.costs import misfit
from scheduler_core.checker.judging import check
from scheduler_core.checker.verdict import Verdict, Violation

__all__ = ["Verdict", "Violation", "check", "misfit"]
