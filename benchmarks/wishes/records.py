"""The measurements, kept as JSON Lines, so that parts can run apart and tables be made again."""

from pathlib import Path

import msgspec
from msgspec import Struct

OURS = "seminarq"


class Run(Struct, frozen=True, kw_only=True):
    """One solver on one instance with one seed."""

    part: str
    name: str
    solver: str
    seed: int
    limit: float
    known: dict[str, float | None] = {}
    """What is published about the instance, such as `optimum` or `best_known`."""


class Record(Struct, frozen=True, kw_only=True):
    """What came of a run."""

    run: Run
    seconds: float
    proven: bool
    """Optimal or infeasible."""
    objective: float | None
    bound: float | None
    trace: tuple[tuple[float, float], ...]
    """The seconds and cost of each better schedule."""
    megabytes: float
    """The peak of the process, which says something only where the run had a process of its own."""

    def reached(self, cost: float = float("inf")) -> float | None:
        """When it first had a schedule of at most this cost."""
        return next((seconds for seconds, found in self.trace if found <= cost), None)


def append(path: Path, record: Record) -> None:
    """Add one line to the file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("ab") as file:
        file.write(msgspec.json.encode(record) + b"\n")


def read(path: Path) -> list[Record]:
    """The last record of each part, instance, solver and seed, in that order."""
    records = msgspec.json.Decoder(Record).decode_lines(path.read_bytes())
    latest = {(one.run.part, one.run.name, one.run.solver, one.run.seed): one for one in records}
    return [latest[key] for key in sorted(latest)]
