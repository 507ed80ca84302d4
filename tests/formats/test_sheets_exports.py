"""What a call for papers exports, beside a sheet of rooms and one of times."""

import logging
from datetime import time

import pytest

from scheduler_core import read_instance, solve
from scheduler_core.formats import to_json
from tests.formats.samples import as_folder, as_xlsx, mistakes

VENUE = {
    "Times": [
        ["Date", "From", "To", "Step"],
        ["2027-06-10", "9:00", "12:00", 15],
        ["2027-06-11", "9:00", "12:00", 15],
    ],
    "Venues": [["Room name", "Seating capacity", "Equipment"], ["Hall", 100, "projector"], ["Lab", 30]],
}
ADA, BO, CHEN = "Ada Lind", "Bo Novak", "Chen Rao"
EXPORTS = {
    "Google Forms": [
        [
            "Timestamp",
            "Email Address",
            "Your full name",
            "Co-speakers (if any)",
            "What is the title of your talk?",
            "How long is your talk?",
            "Dietary needs",
        ],
        [
            "2027/02/01 10:00:00",
            "ada@example.org",
            ADA,
            f"{BO} <bo@example.org>",
            "Flows",
            "45 minutes",
            "secret",
        ],
        ["2027/02/02 10:00:00", "chen@example.org", CHEN, "N/A", "Cuts", "1.5 hours", "secret"],
    ],
    "Microsoft Forms": [
        [
            "ID",
            "Start time",
            "Completion time",
            "Email",
            "Name",
            "Speaker name",
            "Speaker 2",
            "Session title",
            "Length",
            "Audience",
        ],
        [1, "2/14/27 10:00:00", "2/14/27 10:05:00", "anonymous", "", ADA, BO, "Flows", 45, "Beginners"],
        [2, "2/15/27 10:00:00", "2/15/27 10:05:00", "anonymous", "", CHEN, "", "Cuts", 90, "Experts"],
    ],
    "pretalx": [
        [
            "ID",
            "Proposal title",
            "Proposal state",
            "Session type",
            "Abstract",
            "Notes",
            "Duration",
            "Slot Count",
            "Speaker IDs",
            "Speaker names",
            "Room",
            "Start",
        ],
        ["X7AB", "Flows", "confirmed", "Talk", "secret", "secret", 45, 1, "Q1\nQ2", f"{ADA}\n{BO}"],
        ["K9CD", "Paths", "withdrawn", "Talk", "secret", "secret", 45, 1, "Q4", "Di secret"],
        ["M3EF", "Cuts", "accepted", "Workshop", "secret", "secret", 90, 1, "Q3", CHEN],
    ],
    "Sessionize": [
        [
            "Session Id",
            "Title",
            "Description",
            "Owner",
            "Owner Email",
            "Speakers",
            "Session format",
            "Status",
            "Scheduled Duration",
        ],
        [811, "Flows", "secret", BO, "bo@example.org", f"{ADA}, {BO}", "Talk (45 min)", "Accepted"],
        [812, "Cuts", "secret", CHEN, "chen@example.org", CHEN, "Workshop (2 hours)", "Accepted", 90],
    ],
    "Sessionize, a row for each speaker": [
        [
            "Session Id",
            "Title",
            "Owner",
            "Session format",
            "Speaker Id",
            "FirstName",
            "LastName",
            "Email",
            "TagLine",
        ],
        [811, "Flows", ADA, "45-minute talk", "a1", *ADA.split(), "ada@example.org", "secret"],
        [811, "Flows", ADA, "45-minute talk", "b2", *BO.split(), "bo@example.org", "secret"],
        [812, "Cuts", CHEN, "Workshop, 1h30", "c3", *CHEN.split(), "chen@example.org", "secret"],
    ],
    "EasyChair": [
        ["#", "title", "authors", "submitted", "keywords", "decision", "abstract", "Duration (hours)"],
        [1, "Flows", f"{ADA} and {BO}", "2027-02-01 10:00", "secret", "accept", "secret", 0.75],
        [2, "Paths", "Di secret", "2027-02-01 11:00", "secret", "REJECT", "secret", 1],
        [3, "Cuts", CHEN, "2027-02-01 12:00", "secret", "accept", "secret", 1.5],
    ],
    "PaperCall": [
        [
            "name",
            "email",
            "location",
            "bio",
            "shirt_size",
            "talk_format",
            "title",
            "audience_level",
            "state",
            "requirements",
        ],
        [
            f"{ADA} & {BO}",
            "ada@example.org",
            "secret",
            "secret",
            "M",
            "Talk (~30-45 minutes)",
            "Flows",
            "All",
            "accepted",
            "projector, secret",
        ],
        [
            CHEN,
            "chen@example.org",
            "secret",
            "secret",
            "L",
            "Workshop (90 minutes)",
            "Cuts",
            "All",
            "accepted",
        ],
    ],
}


def talks(path):
    return [(k.title, *k.lecturers, *k.co_lecturers, k.minutes) for k in read_instance(path).lectures]


def with_talks(tmp_path, *rows, **more):
    return as_xlsx(tmp_path, {**VENUE, "lectures": rows, **more})


@pytest.mark.parametrize("save", [as_xlsx, as_folder])
@pytest.mark.parametrize("source", EXPORTS)
def test_an_export_is_read_as_it_is_and_its_private_columns_go_nowhere(tmp_path, caplog, source, save):
    caplog.set_level(logging.INFO)
    path = save(tmp_path, {"Sheet 1": EXPORTS[source], **VENUE})
    assert talks(path) == [("Flows", ADA, BO, 45), ("Cuts", CHEN, 90)]
    said = to_json(read_instance(path)) + "\n".join(caplog.messages)
    assert "example.org" not in said
    assert "secret" not in said


@pytest.mark.parametrize(
    ("question", "answer"),
    [
        ("Availability", "Friday"),
        ("Which days can you attend?", "Friday, June 11"),
        ("When are you NOT available?", "Thursday"),
        ("Are you available on Friday?", "Yes"),
    ],
)
def test_a_talk_is_held_when_its_speaker_said_they_can_come(tmp_path, question, answer):
    rows = [["Talk title", "Speaker name", "Duration", question], ["Flows", ADA, "45 min", answer]]
    if answer == "Yes":
        rows = [[*rows[0], "Are you available on Thursday?"], [*rows[1], "No"]]
    [placement] = solve(read_instance(as_xlsx(tmp_path, {"Form Responses 1": rows, **VENUE}))).schedule
    assert placement.slot.startswith("2027-06-11-")


def test_what_was_understood_is_told_in_two_lines(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    read_instance(as_xlsx(tmp_path, {"Answers": EXPORTS["Sessionize"], **VENUE, "Budget": [["x"]]}))
    counts, columns = (
        r.getMessage().partition("xlsx: ")[2] for r in caplog.records if r.levelno == logging.INFO
    )
    assert counts == "24 slots (6 hours on 2 days), 2 rooms, 3 lecturers, 2 lectures (2.2 hours)"
    assert "sheet Answers: 'Session Id' as id, title, 'Speakers' as lecturers" in columns
    assert columns.endswith("not read: sheet Budget")


@pytest.mark.parametrize(
    ("header", "cell", "choice", "others"),
    [
        ("Speakers", "Ada, Bo", ["Ada"], ["Bo"]),
        ("Speaker", "Ada and Bo", ["Ada"], ["Bo"]),
        ("Speakers", "Ada; Bo", ["Ada", "Bo"], []),
        ("Speakers", "Ada or Bo", ["Ada", "Bo"], []),
        ("lecturers", "Ada, Bo", ["Ada", "Bo"], []),
        ("Presenters", "Ada, Bo", ["Ada"], ["Bo"]),
    ],
)
@pytest.mark.parametrize("listed", [{}, {"lecturers": [["id"], ["Ada"], ["Bo"]]}])
def test_commas_between_speakers_mean_all_of_them(tmp_path, caplog, header, cell, choice, others, listed):
    [lecture] = read_instance(with_talks(tmp_path, ["title", header], ["A", cell], **listed)).lectures
    assert (list(lecture.lecturers), list(lecture.co_lecturers)) == (choice, others)
    assert (f"row 2: all under '{header}' take part" in caplog.text) == bool(others)


@pytest.mark.parametrize(
    ("header", "cell", "people"),
    [
        ("Speaker", "Lind, Ada", ["Lind, Ada"]),
        ("Speakers", "Lind, Ada; Novak, Bo", ["Lind, Ada", "Novak, Bo"]),
        ("Speakers", "Al Ng, Jr., Bo Novak", ["Al Ng, Jr.", BO]),
        ("Speakers", "Ada Lind (MIT, USA), Bo Novak, and Chen Rao", ["Ada Lind (MIT, USA)", BO, CHEN]),
        ("Speaker", "Ada Lind (ada@example.org)", [ADA]),
        ("Speaker", "Ada Lind, ada.o'lind@example.org", [ADA]),
    ],
)
def test_people_follow_from_the_lectures(tmp_path, header, cell, people):
    assert [
        p.id for p in read_instance(with_talks(tmp_path, ["title", header], ["A", cell])).lecturers
    ] == people


def test_a_talk_without_a_speaker_is_given_to_nobody(tmp_path, caplog):
    instance = read_instance(with_talks(tmp_path, ["title", "speaker"], ["A", "Ada"], ["B"], ["C", "TBA"]))
    assert [k.no_lecturer for k in instance.lectures] == [False, True, True]
    assert "rows 3 and 4: no speaker is named" in caplog.text


def test_people_who_may_be_one_or_two_are_named(tmp_path, caplog):
    rows = [
        ["A", "José Rao", "a@example.org"],
        ["B", "Dr Jose Rao", "b@example.org"],
        ["C", "josé rao", "c@example.org"],
    ]
    instance = read_instance(with_talks(tmp_path, ["title", "speaker", "email"], *rows))
    assert [p.id for p in instance.lecturers] == ["José Rao", "Dr Jose Rao"]
    assert "different people, though they may be one: 'José Rao' and 'Dr Jose Rao'" in caplog.text
    assert "one person, though the addresses differ: 'José Rao' (rows 2 and 4)" in caplog.text


def test_an_address_is_never_a_name_and_never_quoted(tmp_path):
    rows = [["title", "speaker", "available"], ["A", "ada@example.org"], ["B", "Bo", "ask bo@example.org"]]
    first, second = mistakes(with_talks(tmp_path, *rows))
    assert (
        first == "sheet Lectures, row 2, column B: holds an e-mail address, which would be published; "
        "write the name"
    )
    assert second.startswith("sheet Lectures, row 3, column C: unknown slot 'ask …@…'")


def test_a_note_on_the_code_page_quotes_nothing_from_an_export(tmp_path, caplog):
    rows = [["Email", "Health", "Speaker", "Title"], ["a@example.org", "diabète", "Ada", "A"]]
    read_instance(as_folder(tmp_path, {"lectures": rows, **VENUE}, "cp1252"))
    assert "read as Windows-1252" in caplog.text
    assert "diab" not in caplog.text


def test_beside_an_export_the_lecturers_need_only_be_those_with_limits(tmp_path, caplog):
    lecturers = [["name", "max"], [CHEN, 1], ["Ada", 1]]
    instance = read_instance(
        as_xlsx(tmp_path, {"Answers": EXPORTS["Sessionize"], "lecturers": lecturers, **VENUE})
    )
    assert [(p.id, p.max_lectures) for p in instance.lecturers] == [
        (CHEN, 1),
        ("Ada", 1),
        (ADA, None),
        (BO, None),
    ]
    assert "no row names 'Ada'" in caplog.text


def test_repeated_titles_get_ids_that_do_not_depend_on_the_other_rows(tmp_path):
    rows = [["TBA", "Ada"], ["Flows", "Ada"], ["TBA", "Bo"], ["TBA", "Bo"]]
    lectures = read_instance(with_talks(tmp_path, ["title", "speaker"], *rows)).lectures
    assert [k.id for k in lectures] == ["TBA (Ada)", "Flows", "TBA (Bo)", "TBA (Bo) #2"]
    assert [k.title for k in lectures] == [title for title, _ in rows]


def test_slots_without_ids_are_named_after_their_starts(tmp_path):
    slots = [["date", "start", "end"], ["2027-06-10", "9:00", "10:00"], ["", "10:00", "11:00"]]
    instance = read_instance(with_talks(tmp_path, ["title", "speaker"], ["A", "Ada"], slots=slots))
    assert [slot.id for slot in instance.slots] == ["2027-06-10-0900", "2027-06-10-1000"]


def test_a_track_of_an_export_that_cannot_run_in_a_row_may_overlap(tmp_path, caplog):
    rows = [
        ["Title", "Speaker", "Track", "Duration"],
        *([n, f"P{n}", "Main" if n else "Side", 150] for n in range(4)),
    ]
    instance = read_instance(as_xlsx(tmp_path, {"Submissions": rows, **VENUE}))
    assert [(k.track, k.groups) for k in instance.lectures[:2]] == [("Side", ("Side",)), ("Main", ())]
    assert "the track 'Main' is longer than the event" in caplog.text


@pytest.mark.parametrize(
    ("header", "cell", "minutes"),
    [
        ("Duration", "120 minutes", 120),
        ("Duration", time(1, 30), 90),
        ("Duration", "00:45:00", 45),
        ("Duration", "1 h 15 min", 75),
        ("Duration", "half an hour", 30),
        ("Duration", "40 min + 5 min questions", 45),
        ("Duration", "45 min (incl. 5 min Q&A)", 45),
        ("Duration", "an hour and a half", 90),
        ("Duration", "1 1/2 hours", 90),
        ("Duration", "¾ hour", 45),
        ("Session format", "Talk (20+5 min)", 25),
        ("Session format", "Lab (1½ hours)", 90),
        ("Session format", "Workshop (1h30)", 90),
        ("Duration", "25 + 5", 30),
        ("Talk length", "45'", 45),
        ("length", "20 minutes", 20),
        ("Length (min)", 20, 20),
        ("minutes", "2 hours", 120),
        ("Dauer", "1,5 Std.", 90),
        ("Zeit in Minuten", 40, 40),
    ],
)
def test_a_duration_is_minutes_under_any_header(tmp_path, header, cell, minutes):
    [lecture] = read_instance(with_talks(tmp_path, ["title", "speaker", header], ["A", "Ada", cell])).lectures
    assert (lecture.minutes, lecture.length) == (minutes, 1)


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (2, "row 1, column C: the numbers under 'Duration' could be hours, slots or minutes"),
        ("45:00", "row 2, column C: '45:00' could be hours or minutes"),
        (
            "40 min, then 5 min",
            "row 2, column C: '40 min, then 5 min' has more than one duration",
        ),
        ("long", "row 2, column C: must be a whole number, not 'long'"),
        ("0 min", "row 2, column C: must be at least 1"),
    ],
)
def test_a_duration_in_doubt_is_refused_at_its_cell(tmp_path, cell, message):
    [mistake] = mistakes(with_talks(tmp_path, ["title", "speaker", "Duration"], ["A", "Ada", cell]))
    assert mistake.startswith(f"sheet Lectures, {message}")


def test_of_two_sheets_that_could_be_the_lectures_neither_is_guessed(tmp_path):
    path = as_xlsx(tmp_path, {"Round 1": EXPORTS["PaperCall"], "Round 2": EXPORTS["Sessionize"], **VENUE})
    [mistake] = mistakes(path)
    assert "if 'Round 1' or 'Round 2' holds the lectures, say so as in --column 'Round 1=lectures'" in mistake
    assert [k.id for k in read_instance(path, columns={"Round 2": "lectures"}).lectures] == ["811", "812"]


def test_rows_for_whole_days_that_lack_a_step_get_a_hint(tmp_path, caplog):
    rows = [["title", "speaker", "Duration"], *([n, "Ada", 30] for n in range(5))]
    read_instance(with_talks(tmp_path, *rows, slots=[row[:3] for row in VENUE["Times"]]))
    assert "sheet Slots: each row holds one lecture a room; a column 'step'" in caplog.text


def test_a_sheet_of_times_may_give_start_and_end_in_one_cell(tmp_path):
    plan = [["Date", "Time"], ["2027-06-10", "9:00 – 10:30"]]
    tables = {"Plan": plan, "Venues": VENUE["Venues"], "Answers": EXPORTS["PaperCall"]}
    [slot] = read_instance(as_xlsx(tmp_path, tables)).slots
    assert (slot.start, slot.end) == ("2027-06-10T09:00", "2027-06-10T10:30")


def test_an_exported_list_of_speakers_goes_by_their_names(tmp_path):
    speakers = [["ID", "Name", "E-Mail", "Availability"], ["Q3", CHEN, "chen@example.org", "Thu/Fri"]]
    path = as_xlsx(tmp_path, {"Sessions": EXPORTS["pretalx"], "Speakers": speakers, **VENUE})
    assert [(p.id, p.available and len(p.available)) for p in read_instance(path).lecturers] == [
        (CHEN, 24),
        (ADA, None),
        (BO, None),
    ]


def test_the_delimiter_of_an_export_is_found_though_no_header_is_ours(tmp_path):
    rows = [["Title of your talk", "Your name", "Abstract"], ["A", "Ada", "a, talk, with, many, commas"]]
    assert talks(as_folder(tmp_path, {"cfp": rows, **VENUE}, delimiter=";")) == [("A", "Ada", None)]


def test_a_sheet_of_speakers_with_their_talks_can_be_declared_the_lectures(tmp_path):
    path = as_xlsx(tmp_path, {"Speakers": [["Speaker", "Talk title"], ["Ada", "A"]], **VENUE})
    assert mistakes(path)[0].endswith("--column 'Speakers=lectures'")
    assert [k.id for k in read_instance(path, columns={"Speakers": "lectures"}).lectures] == ["A"]


def test_durations_without_a_header_are_named(tmp_path, caplog):
    assert talks(with_talks(tmp_path, ["title", "speaker"], ["A", "Ada", "45 min"])) == [("A", "Ada", None)]
    assert "column C holds durations, but has no header" in caplog.text


def test_people_past_the_limit_are_refused_at_the_row_that_passes_it(tmp_path):
    rows = [[f"T{n}", ", ".join(f"P {n} {m}" for m in range(1_000))] for n in range(30)]
    assert mistakes(with_talks(tmp_path, ["title", "speakers"], *rows)) == [
        "sheet Lectures, row 22, column B: makes more lecturers than the limit of 20,000"
    ]
