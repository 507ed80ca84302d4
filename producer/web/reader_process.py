"""One of the processes of `readers.py`. Each line of its input is an order, and gets a line in answer."""

import os
import re
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache

import msgspec

from producer.client import Client
from producer.web import results
from producer.web.intake import Intake
from producer.web.orders import Accepted, ExplainOrder, Order, Outcome, RepublishOrder
from producer.web.refusals import Refusal, RefusedError, mistakes_in, refusal_for
from scheduler_core.errors import InputError, SeminarqError
from scheduler_core.formats.notes import told_to
from scheduler_core.formats.result_files import first_programme, write_result
from scheduler_core.model.notes import Note
from scheduler_core.wording import printable
from workers.ledger.notes import MAX_NOTES

_PATIENCE = 3.0


@cache
def _client(url: str) -> Client:
    return Client(url, patience=_PATIENCE)


@contextmanager
def _first_notes() -> Iterator[dict[Note, None]]:
    first: dict[Note, None] = {}

    def keep(notes: Iterable[Note]) -> None:
        for note in notes:
            if len(first) < MAX_NOTES:
                first[note] = None

    with told_to(keep):
        yield first


def _republish(order: RepublishOrder) -> None:
    batch, (source,) = _client(order.url).batch(order.batch), order.upload.files
    result, instance = (
        results.required_result(results.job_of(batch, order.index)),
        batch.instance(order.index),
    )
    try:
        if not first_programme(source):
            raise InputError("is no published programme", source)
        write_result(result, instance, order.out, source=source, **order.options.programme)
    except InputError as error:
        raise RefusedError(422, "this programme cannot be written again", mistakes_in(error)) from None


def _carry_out(order: Order) -> Outcome:
    try:
        with _first_notes() as notes:
            if isinstance(order, RepublishOrder):
                _republish(order)
                return Outcome()
            if isinstance(order, ExplainOrder):
                from producer.web.controls import view_of

                return Outcome(view=view_of(order))
            batch = Intake(_client(order.url), order).run()
        understood = [printable(str(note)) for note in notes if note.kind == "summary"]
        warnings = [printable(str(note)) for note in notes if note.kind != "summary"]
        return Outcome(Accepted(batch.id, batch.status().total, understood, warnings))
    except SeminarqError as error:
        return Outcome(refusal=refusal_for(error))
    except Exception:
        refusal = Refusal(500, "reading the upload failed; the monitor's log says why")
        return Outcome(refusal=refusal, traceback=traceback.format_exc())


def _as_sent(outcome: Outcome, folder: str) -> bytes:
    """The outcome as JSON, in which each file has only the name that its sender knows."""
    spelt = re.escape(msgspec.json.encode(folder)[1:-1])
    return re.sub(spelt + rb"(/|\\\\)?((\d+|baseline)(/|\\\\))?", b"", msgspec.json.encode(outcome))


def main() -> None:
    """Carry out orders until the server goes."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not pass for an answer
    decoder = msgspec.json.Decoder(Order)
    for line in sys.stdin.buffer:
        order = decoder.decode(line)
        answers.write(_as_sent(_carry_out(order), order.upload.folder) + b"\n")
        answers.flush()


if __name__ == "__main__":
    main()
