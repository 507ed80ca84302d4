"""A published programme: scheduled from scratch, and re-planned with a room closed for a morning."""

import argparse
from collections import Counter
from functools import partial
from pathlib import Path

from benchmarks.measuring import heading, peak_megabytes, row, seconds, timed
from scheduler_core import Instance, Result, check, read_instance, solve
from scheduler_core.formats import read_result
from scheduler_core.model.variations import LIST_SEPARATOR, vary


def report(label: str, instance: Instance, baseline: Result | None = None) -> None:
    taken, result = timed(partial(solve, instance, baseline=baseline))
    assert check(instance, result).valid, f"{label}: {result.status}"
    moves = "" if result.moves is None else f"{len(result.moves)} (bound {result.moves_bound})"
    row(label, result.status, moves, seconds(taken), f"{peak_megabytes():.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("programme", type=Path, help="a frab schedule.xml or schedule.json")
    parser.add_argument("--rooms", type=int, default=5, help="how many of the busiest rooms to close in turn")
    arguments = parser.parse_args()
    instance = read_instance(arguments.programme)
    published = read_result(arguments.programme, instance)
    assert published.schedule
    starts = {slot.id: str(slot.start) for slot in instance.slots}
    first_day = min(starts.values())[:10]
    morning = {slot for slot, start in starts.items() if start[:10] == first_day and start[11:13] < "13"}
    heading(f"{len(instance.lectures)} events", "result", "moves", "time", "peak memory")
    report("from scratch", instance)
    report("as published", instance, published)
    busy = Counter(talk.room for talk in published.schedule if talk.slot in morning)
    for name, talks in busy.most_common(arguments.rooms):
        room = instance.rooms[instance.positions["rooms"][name]]
        still_open = LIST_SEPARATOR.join(slot for slot in room.available or starts if slot not in morning)
        report(
            f"{name} closed: {talks} talks",
            vary(instance, {f"rooms.{name}.available": still_open}),
            published,
        )


if __name__ == "__main__":
    main()
