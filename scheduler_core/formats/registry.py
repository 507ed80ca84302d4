"""The table of file formats: what each holds, what it needs, and who reads and writes it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from scheduler_core.errors import InputError
from scheduler_core.formats import readers, writers
from scheduler_core.formats.agenda import Agenda
from scheduler_core.formats.options import Reading
from scheduler_core.model.instance import Instance
from scheduler_core.model.result import Result
from scheduler_core.wording import listed


@dataclass(frozen=True)
class Format:
    """A file format. What it cannot do is None."""

    endings: tuple[str, ...]
    media_type: str
    read_instance: Callable[[Path, Reading], Instance] | None = None
    write_instance: Callable[[Instance], bytes] | None = None
    read_result: Callable[[Path, Instance | None, Reading], Result] | None = None
    write_record: Callable[[Result], bytes] | None = None
    """The result as it is, which needs no instance."""
    write_timetable: Callable[[Agenda, Path | None, Reading], bytes] | None = None
    """With titles and times; it is also given the programme that these came from."""
    is_stream: bool = False
    """Whether it has an instance on each line."""
    is_sheet: bool = False
    """Whether a folder of such files is one instance."""
    is_programme: bool = False
    """Whether every such file is a published programme."""
    in_folders: bool = True
    """Whether it is taken as an input without being named."""
    explains: bool = False
    """Whether it can say why there is no schedule."""
    personal: bool = False
    """Whether it can be written for one lecturer."""
    needs_clock: bool = False
    mark: bytes = b""
    """What the start of such a file has if we wrote it as a result."""

    @property
    def name(self) -> str:
        """As in `--format`."""
        return self.endings[0][1:]

    @property
    def holds_result(self) -> bool:
        """Whether a result can be written in it."""
        return bool(self.write_record or self.write_timetable)


JSON = Format(
    (".json",),
    "application/json",
    readers.json_instance,
    writers.json_instance,
    readers.json_result,
    writers.json_record,
    writers.json_programme,
    explains=True,
    mark=b'"status"',
)
JSON_LINES = Format(
    (".jsonl", ".ndjson"),
    "application/jsonl",
    write_instance=writers.line_instance,
    read_result=readers.json_result,
    write_record=writers.line_record,
    is_stream=True,
    explains=True,
    mark=b'"status"',
)
XLSX = Format(
    (".xlsx",),
    "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    readers.sheets_instance,
    writers.xlsx_instance,
    readers.workbook_result,
    write_timetable=writers.xlsx_timetable,
    explains=True,
    personal=True,
)
ODS = Format(
    (".ods",),
    "application/vnd.oasis.opendocument.spreadsheet",
    readers.sheets_instance,
    writers.ods_instance,
    readers.workbook_result,
)
FRAB = Format(
    (".xml",),
    "application/xml",
    readers.programme_instance,
    read_result=readers.programme_result,
    write_timetable=writers.xml_programme,
    is_programme=True,
    needs_clock=True,
    mark=b'name="seminarq"',
)
SOLUTION = Format(
    (".sol",), "text/plain", read_result=readers.itc_result, write_timetable=writers.itc_solution
)

FORMATS = (
    JSON,
    JSON_LINES,
    Format((".yaml", ".yml"), "application/yaml", readers.yaml_instance, writers.yaml_instance),
    Format(
        (".msgpack",),
        "application/msgpack",
        readers.packed_instance,
        writers.packed,
        readers.packed_result,
        writers.packed,
        explains=True,
    ),
    Format((".html",), "text/html", write_timetable=writers.page, explains=True, personal=True),
    XLSX,
    Format((".xls",), "application/vnd.ms-excel", readers.sheets_instance),
    ODS,
    Format(
        (".csv",),
        "text/csv",
        read_result=readers.csv_result,
        write_timetable=writers.csv_timetable,
        is_sheet=True,
        personal=True,
        mark=b"lecture,title,",
    ),
    Format((".tsv",), "text/tab-separated-values", is_sheet=True),
    Format((".ctt", ".ectt"), "text/plain", readers.itc_instance),
    Format(
        (".ics",),
        "text/calendar",
        readers.programme_instance,
        read_result=readers.programme_result,
        write_timetable=writers.calendar,
        is_programme=True,
        in_folders=False,  # one in a folder is mostly an output
        personal=True,
        needs_clock=True,
        mark=b"//seminarq//",
    ),
    FRAB,
    SOLUTION,
)
RESULT_FORMATS = tuple(one for one in FORMATS if one.holds_result)

_BY_ENDING = {ending: one for one in FORMATS for ending in one.endings}


def format_of(name: str | Path) -> Format | None:
    """The format that a file's ending names, if any."""
    return _BY_ENDING.get(Path(name).suffix.lower())


def endings(can: Callable[[Format], object]) -> Sequence[str]:
    """The usual ending of each format that `can` do something."""
    return [one.endings[0] for one in FORMATS if can(one)]


def required_format(path: Path, can: Callable[[Format], object]) -> Format:
    """A file's format. Raises InputError, with the endings that would do, unless it `can` do something."""
    if (found := format_of(path)) is None or not can(found):
        raise InputError(f"the name must end in {listed(endings(can), 20, 'or')}", str(path))
    return found
