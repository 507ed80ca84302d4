"""Each format's writers, in the form that the table of formats calls.

A format's libraries are imported only when a file of that format is met.
"""

from pathlib import Path

from scheduler_core.formats import json_files
from scheduler_core.formats.agenda import Agenda
from scheduler_core.formats.document import to_dict
from scheduler_core.formats.options import Reading
from scheduler_core.formats.packed import to_msgpack
from scheduler_core.model.instance import Instance
from scheduler_core.model.result import Result

packed = to_msgpack


def json_instance(instance: Instance) -> bytes:
    return json_files.to_json(instance).encode()


def line_instance(instance: Instance) -> bytes:
    return json_files.one_line(to_dict(instance))


def yaml_instance(instance: Instance) -> bytes:
    from scheduler_core.formats import yaml_files

    return yaml_files.write(instance)


def xlsx_instance(instance: Instance) -> bytes:
    from scheduler_core.formats.sheets import writing
    from scheduler_core.formats.sheets.containers import xlsx

    return xlsx.xlsx_bytes(writing.sheets_of(instance))


def ods_instance(instance: Instance) -> bytes:
    from scheduler_core.formats.sheets import writing
    from scheduler_core.formats.sheets.containers import ods

    return ods.ods_bytes(writing.sheets_of(instance))


def json_record(result: Result) -> bytes:
    return json_files.pretty(result.to_dict()).encode()


def line_record(result: Result) -> bytes:
    return json_files.one_line(result.to_dict())


def page(agenda: Agenda, source: Path | None, reading: Reading) -> bytes:
    from scheduler_core.formats.pages import timetable
    from scheduler_core.formats.programmes import outputs

    if source:
        outputs.use_written_names(agenda, source, reading.programme)
    return timetable.write(agenda)


def xlsx_timetable(agenda: Agenda, _source: Path | None, _reading: Reading) -> bytes:
    from scheduler_core.formats.sheets import timetable

    return timetable.write_xlsx(agenda)


def csv_timetable(agenda: Agenda, _source: Path | None, _reading: Reading) -> bytes:
    from scheduler_core.formats.sheets import timetable

    return timetable.write_csv(agenda)


def itc_solution(agenda: Agenda, _source: Path | None, _reading: Reading) -> bytes:
    from scheduler_core.formats import itc

    return itc.write_solution(agenda)


def calendar(agenda: Agenda, source: Path | None, reading: Reading) -> bytes:
    return _programme(agenda, ".ics", source, reading)


def xml_programme(agenda: Agenda, source: Path | None, reading: Reading) -> bytes:
    return _programme(agenda, ".xml", source, reading)


def json_programme(agenda: Agenda, source: Path | None, reading: Reading) -> bytes:
    return _programme(agenda, ".json", source, reading)


def _programme(agenda: Agenda, ending: str, source: Path | None, reading: Reading) -> bytes:
    from scheduler_core.formats.programmes import outputs

    return outputs.render(agenda, ending, source, reading.programme)
