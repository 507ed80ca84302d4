"""From an upload to a batch, or to a programme: the paths that the API and the pages both take."""

import secrets
from pathlib import Path

import anyio
from starlette.requests import Request
from starlette.responses import Response

from producer.client import batch_id_for
from producer.web import parameters, uploads
from producer.web.lifetime import holding, while_connected
from producer.web.monitor import Monitor, batch_to_read, scratch_folder
from producer.web.orders import Accepted, RepublishOrder, SubmitOrder, Upload
from producer.web.parameters import Submitting
from producer.web.responses import as_file
from scheduler_core.errors import InputError
from scheduler_core.formats.options import Reading
from workers.ledger.holds import Hold


async def _receive(request: Request, folder: Path, kind: type[parameters.S]) -> tuple[Upload, parameters.S]:
    """All that can be refused without the body is refused first."""
    request = uploads.limited(request, Monitor.of(request).settings.most_upload_bytes)
    query = request.query_params.multi_items()
    parameters.read(kind, query)
    upload = await uploads.save(request, folder)
    request.state.fields = dict(upload.fields)  # so that a page can fill in its form again
    return upload, parameters.read(kind, query + upload.fields)


async def receive_submission(request: Request, folder: Path) -> tuple[Upload, Submitting]:
    """Save what a request holds, if its parts go together."""
    upload, options = await _receive(request, folder, Submitting)
    if options.generator and (upload.files or upload.baseline or options.baseline or not options.vary):
        raise InputError("a generator takes no file and no baseline, and needs `vary`, such as size=8,13")
    if not options.generator and not upload.files:
        raise InputError("the request holds no instance: send one as its body, or upload it as `file`")
    if upload.baseline and options.baseline:
        raise InputError("there are two baselines, a file and a job; give one")
    return upload, options


async def queue(request: Request, upload: Upload, options: Submitting) -> Accepted:
    """Have an upload read and queued. The request's body must have been read."""
    monitor = Monitor.of(request)
    owner = monitor.access.writer(request)
    # A batch's id comes from its key alone, and owners must not meet in one.
    key = f"{owner}\n{request.headers.get('idempotency-key') or secrets.token_hex()}"
    hold = Hold(monitor.store, batch_id_for(key))
    order = SubmitOrder(monitor.store.address.url, upload, options, owner, key, hold.token)
    async with holding(hold), while_connected(request):
        outcome = await monitor.readers.carry_out(order)
    assert outcome.accepted
    return outcome.accepted


async def submit(request: Request) -> Accepted:
    """Queue what a request holds."""
    Monitor.of(request).access.writer(request)
    with scratch_folder() as folder:
        return await queue(request, *await receive_submission(request, folder))


async def republish(request: Request) -> Response:
    """Send a published programme, and get it back with a job's timetable and all else as it was."""
    monitor = Monitor.of(request)
    monitor.access.writer(request)  # it changes nothing, but no stranger is to have files read
    batch = await anyio.to_thread.run_sync(batch_to_read, request)
    with scratch_folder() as folder:
        upload, options = await _receive(request, folder, Reading)
        if len(upload.files) != 1 or upload.baseline:
            raise InputError("upload one programme, as `file`")
        out = folder / f"schedule{Path(upload.files[0]).suffix.lower()}"
        url, index = monitor.store.address.url, request.path_params["index"]
        async with while_connected(request):
            await monitor.readers.carry_out(RepublishOrder(url, upload, options, batch.id, index, str(out)))
        return as_file(await anyio.Path(out).read_bytes(), out.stem, out.suffix[1:])
