"""The commands that work on files, with no queue: solve, check, convert, template, generate and schema."""

import dataclasses
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import msgspec

from producer.cli import options
from producer.cli.progress import showing_progress
from producer.cli.render import show_compromises, show_result, show_trace
from producer.cli.terminal import Exit, complain, interruption, remark, say, say_json
from producer.limits import MOST_JOBS
from producer.request import Request, Solving
from scheduler_core.errors import InputError
from scheduler_core.formats.options import Reading
from scheduler_core.model.options import check_seed
from scheduler_core.model.result import Result
from scheduler_core.wording import counted, figure

if TYPE_CHECKING:
    from scheduler_core.checker import Verdict
    from scheduler_core.model.instance import Instance

_OUR_HEADERS = (b"lecture,title,", b"state,status,objective,")


def refuse_overwriting(out: Path, inputs: Iterable[str | Path]) -> None:
    """Raise InputError if writing `out` would replace one of the inputs."""
    for given in map(Path, inputs):
        if not (out.exists() and given.exists()):
            continue
        if out.samefile(given) or (given.resolve() in out.resolve().parents and _may_be_sheet(out)):
            raise InputError("is an input, and would be overwritten; choose another name", str(out))


def _may_be_sheet(path: Path) -> bool:
    """Any name may be a sheet's, so of a folder's CSV files only our own timetables and tables are not."""
    from scheduler_core.formats.disk import named
    from scheduler_core.formats.registry import format_of
    from scheduler_core.formats.sheets.columns import file_kind

    if not ((found := format_of(path)) and found.is_sheet and path.is_file()):
        return False
    with named(path), path.open("rb") as file:
        header = file.readline(8_192)
    return bool(file_kind(path.name)) or not any(map(header.__contains__, _OUR_HEADERS))


@click.command(
    epilog="\b\nExamples:\n"
    "  seminarq solve event.xlsx --out timetable.html --out plan.json\n"
    "  seminarq solve event.xlsx --baseline plan.json --out ada.ics --lecturer Ada\n"
    "  seminarq solve event.xlsx --baseline schedule.xml --out new.xml"
)
@click.argument("file")
@options.option(
    "--out",
    "outs",
    type=options.PATH,
    multiple=True,
    help="By extension: json, html, xlsx, csv, ics, xml, sol. Repeatable.",
)
@options.lecturer
@options.public
@options.as_json
@options.option("-v", "--verbose", is_flag=True, help="Also show each stage's time, cost and bound.")
@options.reading
@options.solving
def solve(
    file: str,
    outs: tuple[Path, ...],
    lecturer: str | None,
    public: bool,
    as_json: bool,
    verbose: bool,
    reading: Reading,
    solving: Solving,
    baseline: Path | None,
) -> Exit:
    """Solve one instance in this process. Ctrl-C stops with the best schedule so far."""
    from producer.preparation import prepare
    from scheduler_core.formats.agenda import lecturer_named
    from scheduler_core.formats.disk import named
    from scheduler_core.formats.result_files import check_format
    from scheduler_core.solving import solve

    if public and not outs:
        raise InputError("--public needs --out, the timetable to write")
    prepared = prepare(Request(inputs=[Path(file)], baseline=baseline, reading=reading, solving=solving))
    job = prepared.only_job("`seminarq run` solves many")
    instance, lecturer = job.instance, lecturer_named(job.instance, lecturer)
    source = prepared.programme_of(0) if outs else None
    for out in outs:
        refuse_overwriting(out, [file])
        check_format(out, instance, lecturer, source)
    chosen = msgspec.structs.asdict(solving)
    with interruption(gently=True) as asked, showing_progress(terminal_only=as_json) as note, named(file):
        result = solve(instance, **chosen, baseline=job.baseline, cancel=asked, on_progress=note)
    how = {"lecturer": lecturer, "public": public, "source": source, **reading.programme}
    written = [_write(result, instance, out, how) for out in outs]
    if as_json:
        say_json(result.to_dict())
    else:
        show_result(result, instance, lecturer, timetable=not any(written))
        if verbose:
            show_trace(result.trace)
    if False in written:
        return Exit.BAD_INPUT
    return Exit.NO_SCHEDULE if result.schedule is None else Exit.DONE


def _write(result: Result, instance: "Instance", out: Path, how: Mapping[str, Any]) -> bool | None:
    """None if there is nothing to write. A failure must not cost the user the result itself."""
    from producer.outputs.failures import writing
    from scheduler_core.formats.registry import JSON, format_of
    from scheduler_core.formats.result_files import can_hold, write_result

    if not can_hold(out, result):
        remark(f"note: {out} is not written, as there is no schedule")
        return None
    try:
        with writing(out):
            write_result(result, instance, out, **how)
    except InputError as error:
        complain(error)
        return False
    _report_written(out, result)
    both_json = how["source"] and format_of(how["source"]) is format_of(out) is JSON
    if both_json and not out.name.lower().endswith("schedule.json"):
        remark(f"note: {out} is a result; for the programme itself, end the name in schedule.json")
    return True


def _report_written(out: Path, result: Result) -> None:
    lacking = len(result.partial.left_out) if result.partial else 0
    remark(f"wrote {out}" + (f" (incomplete: {counted(lacking, 'lecture')} left out)" if lacking else ""))


@click.command(
    epilog="\b\nExamples:\n  seminarq check event.xlsx timetable.xlsx\n  seminarq check schedule.xml"
)
@click.argument("file")
@click.argument("result_file", metavar="[RESULT]", required=False)
@click.option("--explain", is_flag=True, help="Show how sheets are read: columns, statuses and hours.")
@options.as_json
@options.reading
def check(file: str, result_file: str | None, explain: bool, as_json: bool, reading: Reading) -> Exit:
    """Name each rule that a schedule breaks, and each wish that it does not meet.

    A published programme holds its own schedule, and needs no RESULT. Any other instance alone is only read.
    """
    from scheduler_core.formats.result_files import check_programme

    explained = _explained(Path(file), reading, as_json=as_json) if explain else {}
    compromises, conclusion = None, "valid, at a cost of 0"
    verdict = None if result_file else check_programme(Path(file), strict=reading.strict, **reading.programme)
    if verdict is None:
        from producer.preparation import with_result
        from scheduler_core.formats.compromises import Compromises
        from scheduler_core.formats.instance_files import instance_in

        instance, result = instance_in(file, reading), None
        if result_file:
            instance, result = with_result(instance, Path(file), Path(result_file), reading)
        verdict, conclusion = _judge(instance, result)
        compromises = Compromises.of(instance, verdict)
    if as_json:
        fields = ("valid", "cost", "violations", "dropped", "breakdown")
        say_json({name: getattr(verdict, name) for name in fields} | explained)
        return Exit.DONE if verdict.valid else Exit.FAULTS
    for violation in verdict.violations:
        say(f"{violation.rule}: {violation.message}")
    if compromises is not None:
        show_compromises(compromises)
        if any(violation.rule == "room_clash" for violation in verdict.violations):
            remark("note: a room that is meant to hold several lectures at a time needs an at_once")
    say(conclusion if verdict.valid else f"not valid: {counted(len(verdict.violations), 'fault')}")
    return Exit.DONE if verdict.valid else Exit.FAULTS


def _explained(path: Path, reading: Reading, *, as_json: bool) -> dict[str, object]:
    """Show how sheets are read, before any mistake of theirs; or give that for the JSON."""
    from scheduler_core.formats.disk import named
    from scheduler_core.formats.notes import gathered
    from scheduler_core.formats.readers import sheets_instance
    from scheduler_core.formats.registry import format_of
    from scheduler_core.formats.sheets.explanation import explain

    is_sheets = path.is_dir() or ((found := format_of(path)) and found.read_instance is sheets_instance)
    with named(path), gathered():  # the reading that follows tells the notes
        explanation = explain(path, reading) if is_sheets else None
    if explanation is None:
        remark("note: --explain shows the reading of workbooks and folders of sheets, and this is neither")
    elif as_json:
        return {"reading": {"sheets": explanation.sheets, "hours": explanation.hours}}
    else:
        for line in explanation.lines():
            say(line)
    return {}


def _judge(instance: "Instance", result: Result | None) -> tuple["Verdict", str]:
    """The verdict, and what to say if it finds no fault."""
    from scheduler_core import checker
    from scheduler_core.formats.understanding import sizes

    if result is None:
        conclusion = f"the instance has no mistakes: {sizes(instance)}; no schedule was given"
        return checker.Verdict((), None), conclusion
    if result.status == "infeasible" and not result.schedule:
        return _judge_infeasibility(instance), "confirmed: there is no schedule"
    verdict = checker.check(instance, result)
    return verdict, f"valid, at a cost of {figure(verdict.cost)}"


def _judge_infeasibility(instance: "Instance") -> "Verdict":
    from scheduler_core import solving
    from scheduler_core.checker import Verdict, Violation

    status = solving.solve(_without_costs(instance)).status
    if status == "infeasible":
        return Verdict((), None)
    found = "that could not be confirmed in time" if status == "unknown" else "there is a schedule"
    return Verdict((Violation("status", f"called infeasible, but {found}"),), None)


def _without_costs(instance: "Instance") -> "Instance":
    """It has the same schedules, and the first one found is the best."""
    lectures = tuple(
        lecture if lecture.drop_cost is None else msgspec.structs.replace(lecture, drop_cost=0)
        for lecture in instance.lectures
    )
    musts = tuple(rule for rule in instance.rules if rule.weight is None)
    return dataclasses.replace(
        instance, lectures=lectures, rules=musts, costs={}, mismatch_cost=0, short_seat_cost=0
    )


@click.command(
    epilog="\b\nExamples:\n"
    "  seminarq convert event.xlsx event.json\n"
    "  seminarq convert schedule.xml event/\n"
    "  seminarq convert edited.xlsx wall.html --instance event.xlsx --public"
)
@click.argument("file")
@click.argument("out", type=options.PATH)
@options.option(
    "--instance", "instance_file", metavar="FILE", help="FILE is a result or timetable of this instance."
)
@options.option(
    "--baseline", type=options.PATH, metavar="PROGRAMME", help="The published programme, to write again."
)
@options.lecturer
@options.public
@options.reading
def convert(
    file: str,
    out: Path,
    instance_file: str | None,
    baseline: Path | None,
    lecturer: str | None,
    public: bool,
    reading: Reading,
) -> None:
    """Write an instance or result in another format.

    OUT's extension chooses. Instances: json, yaml, xlsx, ods, msgpack, or no extension for a folder of
    CSV files. FILE may also be an ITC .ctt or .ectt, or a published programme: frab's
    schedule.xml or schedule.json, Sessionize's JSON, or .ics.
    """
    from producer.outputs.failures import writing
    from producer.preparation import with_result
    from scheduler_core.formats.instance_files import instance_in, write_instance
    from scheduler_core.formats.result_files import first_programme, write_result

    refuse_overwriting(out, filter(None, [file, instance_file]))
    if instance_file:
        instance = instance_in(instance_file, reading)
        instance, result = with_result(instance, Path(instance_file), Path(file), reading)
        if baseline and not first_programme(baseline):
            raise InputError("is no published programme", str(baseline))
        source = baseline or first_programme(instance_file, file)
        with writing(out):
            write_result(
                result, instance, out, lecturer=lecturer, public=public, source=source, **reading.programme
            )
        _report_written(out, result)
    elif lecturer is not None or public or baseline:
        flag = "--public" if public else "--baseline" if baseline else "--lecturer"
        raise InputError(f"{flag} is for a result; name its instance with --instance")
    else:
        instance = instance_in(file, reading)
        with writing(out):
            write_instance(instance, out)
        remark(f"wrote {out}")


@click.command()
@click.argument("out", type=options.PATH)
@options.option(
    "--kind", type=click.Choice(("conference", "school", "series")), default="school", help="Of event."
)
@options.option("--force", is_flag=True, help="Replace what is there.")
def template(out: Path, kind: str, force: bool) -> None:
    """Write a small example to fill in. OUT is xlsx, ods, yaml, json, or a folder for CSV files."""
    from scheduler_core.formats.disk import named
    from scheduler_core.formats.sheets.template import write_template

    with named(out):
        if not force and (out.is_file() or any(out.glob("*.csv"))):
            raise InputError("is already there; --force replaces it")
        write_template(out, kind)
    remark(f"wrote {out}; fill it in, then: seminarq solve {out} --out timetable.html")


_FAMILIES = """\b
FAMILY is one of:
  square   the paper's shape: as many rooms, lecturers and slots as lectures
  scarce   square, with about three choices for everyone and every room
  mixed    square, with negative and fractional costs in all two-way tables
  axial    three-index assignment: one slot and a full table
  flow     a tightly packed event, with the costs that a flow solves exactly
  match, fit, graded   the same with room fit: 0/1, by seats and equipment, or 0 to 99
"""


@click.command(epilog=_FAMILIES)
@click.argument("family")
@options.option("--size", type=int, default=13, help="The number of lectures.")
@options.option(
    "--count", type=click.IntRange(1, MOST_JOBS), default=1, metavar="N", help="Their seeds count up."
)
@options.option("--seed", type=int, default=0, help="That of the first.")
@options.option(
    "--out", type=options.PATH, help="A folder or a file; by default, JSON Lines on standard output."
)
@options.option("--rooms", type=int)
@options.option("--lecturers", type=int)
@options.option("--slots", type=int)
@options.option("--density", type=float, help="The chance that a lecturer is free in a slot.")
@options.option("--suitability", type=float, help="The chance that a room suits a lecture.")
def generate(family: str, size: int, count: int, seed: int, out: Path | None, **given: float | None) -> None:
    """Make seeded instances, each of which has a schedule."""
    from scheduler_core import generators
    from scheduler_core.formats.disk import replacing
    from scheduler_core.formats.document import to_dict
    from scheduler_core.formats.instance_files import names_one_file, write_instance
    from scheduler_core.formats.json_files import one_line
    from scheduler_core.formats.registry import JSON_LINES, format_of

    parameters = {name: value for name, value in given.items() if value is not None}
    generators.shape_of(family, size, parameters)
    check_seed(seed)
    check_seed(seed + count - 1)
    instances = (generators.generate(family, size, seed + n, **parameters) for n in range(count))
    if out is None:
        sys.stdout.buffer.writelines(one_line(to_dict(instance)) for instance in instances)
        return
    if format_of(out) is JSON_LINES:
        with replacing(out) as file:
            file.writelines(one_line(to_dict(instance)) for instance in instances)
    elif names_one_file(out) and count > 1:
        raise InputError("holds one instance only; name a folder or a .jsonl file", str(out))
    else:
        for instance in instances:
            write_instance(instance, out if names_one_file(out) else out / f"{instance.name}.json")
    remark(f"wrote {counted(count, 'instance')} to {out}")


@click.command()
def schema() -> None:
    """Print the JSON Schema of an instance."""
    import json

    from scheduler_core.formats.schema import json_schema

    print(json.dumps(json_schema(), indent=2))


COMMANDS = (solve, check, convert, template, generate, schema)
