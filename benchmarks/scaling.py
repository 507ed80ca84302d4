"""How time and memory grow from 100 to 10,000 lectures. Each solve has a process of its own."""

import argparse
import multiprocessing
from collections.abc import Callable
from typing import TypeVar

from benchmarks.measuring import heading, peak_megabytes, row, seconds, timed, times
from scheduler_core import generate, solve
from scheduler_core.model.variations import vary

T = TypeVar("T")
FAMILIES = ("flow", "match", "fit", "graded")
PEERS = ("OR-Tools", "networkx")
SHAPES: dict[int, dict[str, int]] = {
    100: {},
    300: {},
    1_000: {},
    3_000: {},
    10_000: {"rooms": 100, "lecturers": 3_000, "slots": 125},
}


def apart(work: Callable[..., T], *arguments: object) -> T:
    """Call `work` in a new process."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(work, arguments)


def ours(family: str, size: int) -> tuple[float, str]:
    """The seconds to solve an instance, and a cell of the table."""
    instance = generate(family, size, **SHAPES[size])
    solve(instance)  # loads whatever this instance needs, and nothing else
    taken, result = timed(lambda: solve(instance), repeat_for=0.5)
    left = "" if result.status == "optimal" else f", {result.status}: gap {result.gap_per_lecture} a lecture"
    return taken, f"{seconds(taken)}, {peak_megabytes():.0f} MB{left}"


def peer(name: str, size: int) -> float:
    """The seconds of one of `min_cost_flow`'s peers on the family `flow`."""
    from benchmarks import min_cost_flow  # here, so that the peers are not in the memory of our process

    instance = generate("flow", size, **SHAPES[size])
    work = {"OR-Tools": min_cost_flow.with_or_tools, "networkx": min_cost_flow.with_networkx}[name]
    taken, answer = timed(lambda: work(instance), repeat_for=0.5)
    assert answer.objective == solve(instance).objective, f"{name} disagrees"
    return taken


def explained(size: int) -> str:
    """One lecturer may give nothing and one room is closed; the changes are verified too."""
    base = generate("fit", size, **SHAPES[size])
    alone = next(k.lecturers[0] for k in base.lectures if k.lecturers and len(k.lecturers) == 1)
    instance = vary(base, {f"lecturers.{alone}.max_lectures": 0, "without.rooms": "r0"})
    taken, result = timed(lambda: solve(instance), repeat_for=0.5)
    assert result.explanation is not None
    assert result.explanation.changes
    return seconds(taken)


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", nargs="+", type=int, choices=SHAPES, default=list(SHAPES))
    arguments = parser.parse_args()
    families = [f"`{family}`" for family in FAMILIES]
    heading("lectures", *families, *(f"`flow` on {name}" for name in PEERS), "explained")
    for size in arguments.sizes:
        found = {family: apart(ours, family, size) for family in FAMILIES}
        theirs = [apart(peer, name, size) for name in PEERS]
        compared = [f"{seconds(taken)} ({times(taken / found['flow'][0])})" for taken in theirs]
        row(f"{size:,}", *(text for _, text in found.values()), *compared, apart(explained, size))


if __name__ == "__main__":
    main()
