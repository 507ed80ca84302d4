"""What a batch's parameters mean, such as which rooms `rooms=2` keeps."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, Literal

from scheduler_core.errors import InputError
from scheduler_core.wording import listed
from workers.jobs import JobResult, Value

if TYPE_CHECKING:
    from producer.batch import Batch

KEPT_KINDS = ("rooms", "lecturers", "slots")
"""A sweep over one of these keeps so many, from the first."""
MAX_NAMES, MAX_STEPS = 12, 40


@dataclass(frozen=True)
class Origin:
    """Whether the parameters are edits of one instance, a generator's arguments, or mere labels."""

    kind: Literal["edits", "generator", "labels"]
    ids: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The edited instance's ids in order, for those of KEPT_KINDS that the sweep sets."""
    edits: Collection[str] = ()

    @classmethod
    def of(cls, batch: "Batch", index: int) -> "Origin":
        """A batch is one sweep or none, so any job tells. Only one whose edits apply gives the ids."""
        spec = batch._spec(index)
        if spec.family or not spec.changes:
            return cls("generator" if spec.family else "labels")
        kinds = [kind for kind in KEPT_KINDS if kind in spec.changes]
        try:
            positions = batch.instance(index).positions if kinds else {}
        except InputError:
            return cls("edits")
        return cls("edits", {kind: list(positions[kind]) for kind in kinds}, spec.changes)

    def kept(self, kind: str, count: Value, before: int = 0) -> str | None:
        """The names that `count` keeps beyond the first `before`; None if it is no such count."""
        if kind not in self.ids or count not in range(len(self.ids[kind]) + 1):
            return None
        return listed(self.ids[kind][before : int(count or 0)], MAX_NAMES) or "none"

    def what_is_kept(self, values: Mapping[str, Collection[Value]]) -> Iterator[str]:
        """For each kind that is swept by count, the names behind the counts in `values`."""
        for kind, ids in self.ids.items():
            tried = set(values[kind])
            counts = [count for count in range(len(ids) + 1) if count in tried]
            steps = [f"{kind} = {count} keeps {self.kept(kind, count)}" for count in counts[:1]]
            for before, count in pairwise(counts[:MAX_STEPS]):
                steps.append(f"{kind} = {count} adds {self.kept(kind, count, before)}")
            if len(counts) > MAX_STEPS:
                steps.append("and so on")
            words = f"{kind.capitalize()} are kept in the order listed: {'; '.join(steps)}."
            if f"without.{kind}" in self.edits:
                words += f" Of these, without.{kind} takes away those that it names."
            elif any(0 < count < len(ids) for count in counts):
                words += " The rest count as never available. Another choice of as many may do better: "
                words += f"vary without.{kind} to try one."
            yield words


class KeptCounts:
    """Gathers the counts of rooms, lecturers and slots that jobs keep, for a table to explain them."""

    def __init__(self) -> None:
        self._values: defaultdict[str, set[Value]] = defaultdict(set)
        self._solved = 0

    def add(self, job: JobResult) -> None:
        """Take in one job."""
        for kind in job.parameters.keys() & KEPT_KINDS:
            self._values[kind].add(job.parameters[kind])
        if job.status:
            self._solved = job.index

    def notes(self, batch: "Batch") -> list[str]:
        """The names behind the counts."""
        return list(Origin.of(batch, self._solved).what_is_kept(self._values)) if self._values else []
