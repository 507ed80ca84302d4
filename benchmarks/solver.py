"""Time to a proven optimum, against general solvers on the whole model."""

import argparse
import csv
import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from statistics import geometric_mean

from benchmarks.measuring import heading, row, seconds, timed, times
from benchmarks.whole_model import with_cp_sat, with_highs, with_networkx
from scheduler_core import Instance, generate, read_instance, solve

Peer = Callable[[Instance, float], float | None]
PEERS: dict[str, Peer] = {"HiGHS": with_highs, "CP-SAT": with_cp_sat, "networkx": with_networkx}
BOTH = ("HiGHS", "CP-SAT")
GROUPS = {
    "flow": ("networkx",),
    "square": ("HiGHS",),
    "axial": ("HiGHS",),
    "room-fit": BOTH,
    "rules": BOTH,
    "itc": BOTH,
}
FILES = {
    "flow": ["flow-1000.json"],
    "square": ["square-13-*.json"],
    "axial": ["axial-*.json"],
    "room-fit": ["match-*.json", "fit-*.json", "graded-*.json"],
    "rules": ["rules-*.json"],
    "itc": ["*.ctt"],
}
GENERATED = {
    "flow": [("flow", 1000, 0)],
    "square": [("square", 13, seed) for seed in range(10)],
    "axial": [("axial", size, 0) for size in (4, 8, 12, 16, 20, 26)],
    "room-fit": [(family, size, 0) for family in ("match", "fit", "graded") for size in (200, 500, 1000)],
}


def instances_of(group: str, data: Path | None) -> Iterable[tuple[str, Instance]]:
    if data is None:
        return (("-".join(map(str, made)), generate(*made)) for made in GENERATED.get(group, ()))
    return ((path.stem, read_instance(path)) for name in FILES[group] for path in sorted(data.rglob(name)))


def compare(name: str, instance: Instance, peers: Sequence[str], cap: float) -> float:
    ours, result = timed(partial(solve, instance), repeat_for=1)
    assert result.status == "optimal", f"{name} is not proven"
    assert result.objective is not None
    fastest, winner = cap, None
    for peer in peers:
        # Only the faster peer counts, so the second may stop at the time of the first.
        taken, optimum = timed(partial(PEERS[peer], instance, fastest), repeat_for=min(1, fastest))
        assert optimum is None or math.isclose(optimum, result.objective, abs_tol=1e-6), f"{peer} disagrees"
        if optimum is not None and taken < fastest:
            fastest, winner = taken, peer
    row(name, seconds(ours), f"{seconds(fastest)} ({winner or 'no proof'})", times(fastest / ours))
    return fastest / ours


def prove_all(listing: Path) -> None:
    """Every case that an expected.csv lists, beside it."""
    taken = {}
    with listing.open(newline="") as file:
        for case in csv.DictReader(file):
            instance = read_instance(listing.with_name(f"{case['name']}.json"))
            taken[case["name"]], result = timed(partial(solve, instance))
            assert result.status == case["status"], case["name"]
            optimum = float(case["optimum"] or 0)
            assert math.isclose(result.objective or 0, optimum, abs_tol=1e-6), case["name"]
    slowest = max(taken, key=taken.__getitem__)
    print(f"All {len(taken)} cases proven in {seconds(sum(taken.values()))}.")
    print(f"The slowest, {slowest}, took {seconds(taken[slowest])}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="a folder of instance files, in place of generated ones")
    parser.add_argument("--cap", type=float, default=120, help="seconds for a peer")
    parser.add_argument("--only", nargs="+", choices=GROUPS, default=GROUPS)
    arguments = parser.parse_args()
    for warm_up in (solve, *(partial(peer, seconds=10) for peer in (with_highs, with_cp_sat))):
        warm_up(generate("axial", 10))
    for listing in arguments.data.rglob("expected.csv") if arguments.data else ():
        prove_all(listing)
    for group in arguments.only:
        if cases := list(instances_of(group, arguments.data)):
            heading(group, "seminarq", "peer", "ratio")
            ratios = [compare(name, instance, GROUPS[group], arguments.cap) for name, instance in cases]
            row("geometric mean", "", "", times(geometric_mean(ratios)))


if __name__ == "__main__":
    main()
