"""Results as files, by extension."""

import dataclasses
import zipfile
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Unpack

import msgspec

from scheduler_core.checker import Verdict
from scheduler_core.errors import InputError
from scheduler_core.formats import stand_ins
from scheduler_core.formats.agenda import Agenda, lecturer_named, shown_schedule
from scheduler_core.formats.disk import named, write_bytes
from scheduler_core.formats.instance_files import PathLike, read_instances
from scheduler_core.formats.notes import about, gathered, warn
from scheduler_core.formats.options import Reading
from scheduler_core.formats.programmes import sessionize, sources
from scheduler_core.formats.programmes.options import ProgrammeOptions
from scheduler_core.formats.registry import (
    FRAB,
    JSON,
    SOLUTION,
    XLSX,
    Format,
    endings,
    format_of,
    required_format,
)
from scheduler_core.model.instance import Instance
from scheduler_core.model.result import Breakdown, Placement, Result
from scheduler_core.wording import listed

EXTENSIONS = tuple(endings(lambda one: one.holds_result))


def read_result(
    path: PathLike, instance: Instance | None = None, **options: Unpack[ProgrammeOptions]
) -> Result:
    """A result, or a bare schedule, which comes back as `feasible` with no figures.

    Some formats name slots by their times, and need the instance. The `options` are for a programme, as in
    `read_instance`.
    """
    return result_in(Path(path), instance, Reading.of(**options))


def result_in(path: Path, instance: Instance | None, reading: Reading) -> Result:
    """As `read_result`. The reader's notes are told; the result's own are those that it was stored with."""
    with named(path), about(path, strict=reading.strict):
        path.stat()
        read = required_format(path, lambda one: one.read_result).read_result
        assert read
        result = read(path, instance, reading)
        if instance and result.objective is not None:
            result = _with_markers_pinned(result, instance)
    is_bare = result.schedule is not None and result.objective is None and not result.dropped
    return _with_dropped(result, instance) if instance and is_bare else result


def with_starts_of(
    result: Result, instance: Instance, path: PathLike, **options: Unpack[ProgrammeOptions]
) -> Instance:
    """The instance read from `path`. If that is a programme with odd minutes, it gets the result's starts.

    Results that were made on a grid of single minutes may start a lecture at any of them.
    """
    starts = []
    for name in {row.slot for row in result.schedule or ()}.difference(instance.positions["slots"]):
        with suppress(ValueError):
            starts.append(datetime.fromisoformat(name))
    with named(path), gathered():  # all has been said on the first reading
        if not starts or (programme := sources.in_file(Path(path))) is None:
            return instance
        from scheduler_core.formats.programmes import events, reading

        finer = reading.instance_of(events.Events(programme, options), starts)
    return dataclasses.replace(finer, name=instance.name, notes=instance.notes)


def _with_markers_pinned(result: Result, instance: Instance) -> Result:
    """A stored result may give a programme's event of no length a real room and a slot of its own."""
    pinned = {
        k.id: Placement(k.id, k.lecturers[0], k.rooms[0], k.slots[0])
        for k in instance.lectures
        if k.minutes == 1
        and k.lecturers
        and k.slots
        and k.rooms
        and stand_ins.real_room(k.rooms[0]) != k.rooms[0]
    }
    rows = result.schedule or ()
    moved = [row.lecture for row in rows if row.lecture in pinned and row.room != pinned[row.lecture].room]
    if not moved:
        return result
    warn(
        "markers-put-back",
        f"events of no length are put back where they were published: {listed(moved)}",
        lectures=tuple(moved),
    )
    return msgspec.structs.replace(result, schedule=tuple(pinned.get(row.lecture, row) for row in rows))


def _with_dropped(result: Result, instance: Instance) -> Result:
    held = {row.lecture for row in result.schedule or ()}
    optional = (lecture.id for lecture in instance.lectures if lecture.drop_cost is not None)
    return msgspec.structs.replace(result, dropped=tuple(name for name in optional if name not in held))


def write_result(
    result: Result,
    instance: Instance,
    path: PathLike,
    *,
    lecturer: str | None = None,
    public: bool = False,
    source: PathLike | None = None,
    **options: Unpack[ProgrammeOptions],
) -> None:
    """Write in the format that the extension names, atomically.

    With a `lecturer`, a timetable has only their lectures. A `public` one has no proof, poor fits or unmet
    wishes. Where there is no schedule, it is that of what fits, marked as incomplete.

    `source` is the published programme, read with `options`, that the instance or its baseline came from.
    Its events keep all that the result does not change. If it is JSON, so is a file named `*schedule.json`.
    """
    reading = Reading.of(**options)
    path, source = Path(path), None if source is None else Path(source)
    with named(path), about(path):
        chosen = check_format(path, instance, lecturer, source)
        is_programme = _is_json_programme(path, source)
        if not can_hold(path, result) or (is_programme and shown_schedule(result) is None):
            explaining = listed(endings(lambda one: one.explains), joiner="or")
            raise InputError(f"there is no schedule to write; {explaining} can say why")
        if chosen.write_record and not is_programme:
            write_record(result, path)
        else:
            assert chosen.write_timetable
            agenda = Agenda(result, instance, None if is_programme else lecturer, public=public)
            write_bytes(path, chosen.write_timetable(agenda, source, reading))


def _is_json_programme(path: Path, source: Path | None) -> bool:
    if not (source and path.name.lower().endswith("schedule.json") and format_of(source) is JSON):
        return False
    with named(source):
        programme = sources.in_file(source)
    if programme and sessionize.is_grid(programme.document):
        raise InputError("Sessionize's view GridSmart is not written again; start from its view All")
    return programme is not None


def write_record(result: Result, path: Path) -> None:
    """Write a result in one of the formats that need no instance."""
    write = required_format(path, lambda one: one.write_record).write_record
    assert write
    write_bytes(path, write(result))


def needs_instance(path: Path) -> bool:
    """Whether this file's format shows titles and times, which only the instance has."""
    return not ((found := format_of(path)) and found.write_record)


def can_hold(path: Path, result: Result) -> bool:
    """Whether this file's format can show the result, which may have no schedule."""
    return shown_schedule(result) is not None or bool((found := format_of(path)) and found.explains)


def check_format(path: Path, instance: Instance, lecturer: str | None, source: Path | None = None) -> Format:
    """A file's format. Raises InputError for what is known before solving to stop a result going there."""
    chosen = required_format(path, lambda one: one.holds_result)
    with named(path):
        if lecturer is not None and not (chosen.personal or chosen.write_record):
            raise InputError(
                f"only {listed(endings(lambda one: one.personal))} can be written for one lecturer"
            )
        lecturer_named(instance, lecturer)
        if chosen.needs_clock and not any(slot.start for slot in instance.slots):
            raise InputError(
                "this format needs clock times, and the slots have none; give them a start and an end"
            )
        _is_json_programme(path, source)
        if chosen is FRAB and not (source and format_of(source) is FRAB):
            from scheduler_core.formats.programmes import writing

            writing.require_offsets(instance)
    return chosen


def first_programme(*paths: PathLike | None) -> Path | None:
    """The first of these files that is a published programme. They have all been read without fault."""
    for path in map(Path, filter(None, paths)):
        with named(path):
            found = format_of(path) if path.is_file() else None
            if found and (found.is_programme or sources.in_file(path)):
                return path
    return None


def check_programme(
    path: Path, *, strict: bool = False, **options: Unpack[ProgrammeOptions]
) -> Verdict | None:
    """The clashes of a programme as published, which need no slots; None for any other file."""
    with named(path), about(path, strict=strict):
        if (programme := sources.in_file(path)) is None:
            return None
        from scheduler_core.formats.programmes.events import Events

        source = Events(programme, options)
        source.remarks.tell()
        source.tell_sizes()
        clashes = tuple(source.clashes())
    return Verdict(clashes, None) if clashes else Verdict((), 0, Breakdown())


def may_be_input(path: Path) -> bool:
    """Whether a file is there that was not written as a result, and so must not be replaced unasked."""
    found = format_of(path) if path.is_file() else None
    if found is None or not found.read_result or found is SOLUTION:
        return False
    if found.mark:
        with named(path), path.open("rb") as file:
            return found.mark not in file.read(8_192)
    if found is XLSX:
        return not _is_ours(path)
    return not isinstance(next(read_instances([path])), InputError)


def _is_ours(workbook: Path) -> bool:
    with (
        suppress(zipfile.BadZipFile, KeyError),
        zipfile.ZipFile(workbook) as archive,
        archive.open("xl/workbook.xml") as part,
    ):
        return b'name="Summary"' in part.read(8_192)
    return False
