"""From a claimed job's stored bytes to its result."""

from contextlib import suppress
from typing import NamedTuple

from scheduler_core.errors import InputError
from scheduler_core.formats.packed import from_msgpack
from scheduler_core.formats.versions import unpack
from scheduler_core.model.instance import Instance
from scheduler_core.model.result import Placement, Result
from scheduler_core.solvers.budget import Cancel
from scheduler_core.solving import preload, solve
from workers.jobs import Spec
from workers.ledger.layout import ABSENT
from workers.ledger.replies import Assignment, Claim


class _Baseline(NamedTuple):
    name: str | None
    rows: tuple[Placement, ...]


def load_solvers() -> None:
    """Before forking, so that no job's time limit pays for an import and all processes share the memory."""
    import scheduler_core.generators
    import scheduler_core.model.variations  # noqa: F401

    preload()


class Executor:
    """Solves the jobs of one claim. Those of a sweep share one decoded instance."""

    def __init__(self, claim: Claim, cancel: Cancel) -> None:
        self._payloads, self._cancel = claim.payloads, cancel
        self._latest: tuple[str, Instance | None] = (ABSENT, None)

    def result_of(self, job: Assignment) -> tuple[Result, bool]:
        """Also says whether it came from the cache."""
        if job.cached is not None:
            with suppress(InputError):
                return unpack(job.cached, Result, "result"), True
        spec = unpack(job.spec or b"", Spec, "job")
        baseline = None
        if job.inputs.baseline != ABSENT:
            name, rows = unpack(self._payload(job.inputs.baseline, "baseline"), _Baseline, "baseline")
            baseline = Result(name=name, status="feasible", schedule=rows)
        options = spec.options
        result = solve(
            spec.build(self._instance(job.inputs.instance)),
            method=options.method,
            bound=options.bound,
            time_limit=options.time_limit,
            seed=options.seed,
            baseline=baseline,
            cancel=self._cancel,
        )
        return result, False

    def _instance(self, digest: str) -> Instance | None:
        if digest != self._latest[0]:
            self._latest = (
                digest,
                None if digest == ABSENT else from_msgpack(self._payload(digest, "instance")),
            )
        return self._latest[1]

    def _payload(self, digest: str, what: str) -> bytes:
        if (data := self._payloads.get(digest)) is None:
            raise InputError(f"the {what} is no longer in Redis; was it evicted?")
        return data
