"""Time to a proven optimum, against general solvers on the whole model."""

import argparse
import csv
import logging
import math
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from benchmarks.measuring import heading, row, seconds, timed, times
from benchmarks.min_cost_flow import with_networkx, with_or_tools
from benchmarks.peers import Answer
from benchmarks.settings import ON_THE_WHOLE_MODEL, contenders
from scheduler_core import Instance, generate, read_instance, solve

Peer = Callable[[Instance, float], Answer]
_REPEAT_FOR = 0.5


class Kind(NamedTuple):
    """One row of the table."""

    label: str
    files: list[str]
    generated: Sequence[tuple[str, int, int]] = ()
    """The family, size and seed of what stands in for the files when there is no --data."""


def _room_fit(size: int) -> Kind:
    families = ("match", "fit", "graded")
    files = [f"{family}-{size:04}.json" for family in families]
    return Kind(f"room fit, {size:,} lectures", files, [(family, size, 0) for family in families])


_FLOW = Kind("U + V + W, 1,000 lectures", ["flow-1000.json"], [("flow", 1000, 0)])
KINDS = {
    "flow": _FLOW,
    "flow-networkx": _FLOW,
    **{f"room-fit-{size}": _room_fit(size) for size in (200, 500, 1000)},
    "square": Kind("`square`, 13 lectures", ["square-13-*.json"], [("square", 13, n) for n in range(10)]),
    "axial": Kind(
        "three-index assignment, sizes 4 to 26",
        ["axial-*.json"],
        [("axial", size, 0) for size in (4, 8, 12, 16, 20, 26)],
    ),
    "rules": Kind("the five further fields, 20 to 60 lectures", ["rules-*.json"]),
    "itc": Kind("ITC-2007, room capacity only: three of its four terms are left out", ["*.ctt"]),
    "preferences": Kind("the same with lecturers' preferences for hours", ["preferences-*.json"]),
}


class Race(NamedTuple):
    """Both sides' seconds on one instance. A side without a proof has the time at which it stopped."""

    ours: float
    theirs: float
    peer: str
    we_proved: bool
    they_proved: bool

    @property
    def ratio(self) -> float:
        """How many times faster we are."""
        return self.theirs / self.ours


def peers_of(kind: str, instance_name: str, all_peers: bool) -> dict[str, Peer]:
    """The peers that may be the fastest on an instance, and if asked, all others after them."""
    if kind == "flow":
        return {"OR-Tools' min-cost flow": lambda instance, _: with_or_tools(instance)}
    if kind == "flow-networkx":
        return {"networkx's network simplex": lambda instance, _: with_networkx(instance)}
    names = [*contenders(instance_name), *(ON_THE_WHOLE_MODEL if all_peers else ())]
    return {name: ON_THE_WHOLE_MODEL[name] for name in names}


def instances_of(kind: Kind, data: Path | None) -> dict[str, Instance]:
    """By name."""
    if data is None:
        return {"-".join(map(str, made)): generate(*made) for made in kind.generated}
    return {path.stem: read_instance(path) for name in kind.files for path in sorted(data.rglob(name))}


def race(instance: Instance, peers: Mapping[str, Peer], cap: float) -> Race:
    """Time seminarq and the fastest of these peers, and see that they agree."""
    ours, result = timed(partial(solve, instance, time_limit=cap), repeat_for=_REPEAT_FOR)
    fastest, winner = cap, None
    for name, peer in peers.items():
        # Only the fastest peer counts, so each may stop at the best time so far.
        taken, answer = timed(partial(peer, instance, fastest), repeat_for=min(_REPEAT_FOR, fastest))
        if answer.proven:
            lower, upper = result.bound, math.inf if result.objective is None else result.objective
            assert lower - 1e-6 <= answer.objective <= upper + 1e-6, f"{name} disagrees"
            if taken < fastest:
                fastest, winner = taken, name
    return Race(ours, fastest, winner or next(iter(peers)), result.status == "optimal", winner is not None)


def _span(taken: Sequence[float], unproven: int) -> str:
    text = " to ".join(dict.fromkeys([seconds(min(taken)), seconds(max(taken))]))
    return f"{text}, {unproven} unproven" if unproven else text


def summary(label: str, races: Sequence[Race]) -> list[object]:
    """The cells of a row."""
    ratios = [one.ratio for one in races]
    return [
        label,
        len(races),
        _span([one.ours for one in races], sum(not one.we_proved for one in races)),
        " or ".join(dict.fromkeys(one.peer.partition(",")[0] for one in races)),
        _span([one.theirs for one in races], sum(not one.they_proved for one in races)),
        times(geometric_mean(ratios)),
        times(min(ratios)),
    ]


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
    print(f"\nAll {len(taken)} cases proven in {seconds(sum(taken.values()))}.")
    print(f"The slowest, {slowest}, took {seconds(taken[slowest])}.")


def warm_up() -> None:
    """Import every side's code, and load the compiled search."""
    for instance in (generate("axial", 10), generate("mixed", 13), generate("fit", 100)):
        solve(instance)
    for peer in ON_THE_WHOLE_MODEL.values():
        peer(generate("axial", 4), 10)


def main() -> None:
    """Print the table; each instance's times go to standard error."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="a folder of instance files, in place of generated ones")
    parser.add_argument("--cap", type=float, default=60, help="seconds for either side on an instance")
    parser.add_argument("--only", nargs="+", choices=[*KINDS, "cases"], default=[*KINDS, "cases"])
    parser.add_argument("--all-peers", action="store_true", help="race every setting of HiGHS and of CP-SAT")
    arguments = parser.parse_args()
    logging.getLogger("seminarq").setLevel(logging.ERROR)  # the table's label says what ITC's note would
    warm_up()
    heading("kind", "instances", "seminarq", "peer", "its time", "ratio", "least ratio")
    room_fit = []
    for kind in (name for name in KINDS if name in arguments.only):
        races = []
        for name, instance in instances_of(KINDS[kind], arguments.data).items():
            races.append(race(instance, peers_of(kind, name, arguments.all_peers), arguments.cap))
            ours, theirs, peer, *_ = races[-1]
            print(f"{name}: {seconds(ours)} against {seconds(theirs)} ({peer})", file=sys.stderr)
        if races:
            row(*summary(KINDS[kind].label, races))
        if kind.startswith("room-fit"):
            room_fit += races
    if room_fit:
        row(*summary("room fit, the rows above together", room_fit))
    if arguments.data and "cases" in arguments.only:
        for listing in arguments.data.rglob("cases/expected.csv"):
            prove_all(listing)


if __name__ == "__main__":
    main()
