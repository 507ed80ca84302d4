"""How time and memory grow from 100 to 10,000 lectures. Each solve has a process of its own."""

import multiprocessing
from collections.abc import Callable
from typing import TypeVar

from benchmarks.measuring import heading, peak_megabytes, row, seconds, timed, times
from scheduler_core import generate, solve
from scheduler_core.model.variations import vary

T = TypeVar("T")
FAMILIES = ("flow", "match", "fit", "graded")
SHAPES: dict[int, dict[str, int]] = {
    100: {},
    300: {},
    1_000: {},
    3_000: {},
    10_000: {"rooms": 100, "lecturers": 3_000, "slots": 125},
}


def apart(work: Callable[..., T], *arguments: object) -> T:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(work, arguments)


def ours(family: str, size: int) -> tuple[float, str]:
    solve(generate("axial", 10))  # imports every stage
    instance = generate(family, size, **SHAPES[size])
    taken, result = timed(lambda: solve(instance), repeat_for=0.5)
    left = "" if result.status == "optimal" else f", {result.status}: gap {result.gap_per_lecture} a lecture"
    return taken, f"{seconds(taken)}, {peak_megabytes():.0f} MB{left}"


def networkx(size: int) -> tuple[float, str]:
    import networkx as nx

    from scheduler_core import network_graph

    instance = generate("flow", size, **SHAPES[size])
    taken, _ = timed(lambda: nx.network_simplex(network_graph(instance)), repeat_for=0.5)
    return taken, f"{seconds(taken)}, {peak_megabytes():.0f} MB"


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
    heading("lectures", *FAMILIES, "`flow` on networkx", "ratio", "infeasible, explained")
    for size in SHAPES:
        found = [apart(ours, family, size) for family in FAMILIES]
        peer = apart(networkx, size)
        cells = (text for _, text in (*found, peer))
        row(f"{size:,}", *cells, times(peer[0] / found[0][0]), apart(explained, size))


if __name__ == "__main__":
    main()
