"""What the server and a reading process say to each other."""

from msgspec import Struct

from producer.web.parameters import Submitting
from producer.web.reading_view import ReadingView
from producer.web.refusals import Refusal
from scheduler_core.formats.options import Reading


class Upload(Struct):
    """A request's body, as it lies in `folder`."""

    folder: str
    files: list[str] = []
    baseline: str | None = None
    fields: list[tuple[str, str]] = []


class SubmitOrder(Struct, frozen=True, tag=True):
    """An upload to read and submit to the cluster at `url`."""

    url: str
    upload: Upload
    options: Submitting
    owner: str
    key: str
    holder: str


class RepublishOrder(Struct, frozen=True, tag=True):
    """An uploaded programme to write again with a job's timetable, into the file `out`."""

    url: str
    upload: Upload
    options: Reading
    batch: str
    index: int
    out: str


class ExplainOrder(Struct, frozen=True, tag=True):
    """Uploaded sheets, of which to tell how they are read."""

    upload: Upload
    options: Reading


Order = SubmitOrder | RepublishOrder | ExplainOrder


class Accepted(Struct, frozen=True):
    """A batch that is queued, what the readers made of its files, and their warnings."""

    id: str
    total: int
    understood: list[str]
    notes: list[str]


class Outcome(Struct, frozen=True):
    """How an order went. With a `traceback`, the cause of its refusal is a bug."""

    accepted: Accepted | None = None
    refusal: Refusal | None = None
    traceback: str = ""
    view: ReadingView | None = None
