"""The status page: the cluster, a batch, a job."""

import math
import time
from typing import Any

from scheduler_core.formats.agenda import Agenda
from scheduler_core.formats.pages.rendering import templates
from scheduler_core.formats.pages.timetable import view_of
from scheduler_core.wording import duration, rate
from workers.errors import UnknownBatchError
from workers.jobs import settings_of
from workers.ledger import records, views
from workers.ledger.store import Store
from workers.monitor.history import History

_BATCHES_A_PAGE, _JOBS_A_PAGE = 15, 50


def _ago(moment: float) -> str:
    minutes = int(time.time() - moment) // 60
    if minutes < 1:
        return "just now"
    return f"{minutes} min ago" if minutes < 100 else f"{duration(60 * minutes)} ago"


class Pages:
    """Renders the status pages as HTML. Page numbers count from 1."""

    def __init__(self, store: Store) -> None:
        self._store, self._history = store, History(store)

    def render(self, template: str, depth: int, **values: Any) -> str:
        """Fill in a template. Links are relative, `depth` folders up, so that any proxy's path works."""
        shared = {"root": "../" * depth or "./", "namespace": self._store.address.namespace, "live": True}
        page = templates("workers.monitor").get_template(template)
        return page.render({**shared, "settings_of": settings_of, "rate": rate, "ago": _ago, **values})

    def cluster(self, page: int) -> str:
        """The front page: throughput, backlog, batches and workers."""
        cluster = views.cluster_status(self._store)
        batches, count = views.recent_batches(self._store, _BATCHES_A_PAGE, (page - 1) * _BATCHES_A_PAGE)
        pages = math.ceil(count / _BATCHES_A_PAGE)
        if page > max(pages, 1):
            return self.cluster(max(pages, 1))
        unfinished = cluster.count("queued") + cluster.count("running")
        return self.render(
            "cluster.html",
            0,
            cluster=cluster,
            unfinished=unfinished,
            batches=sorted(batches, key=lambda batch: batch.at_rest),
            page=page,
            pages=pages,
            throughput=self._history.throughput(idle=not unfinished),
            backlog=self._history.backlog(cluster.count("queued")),
            minutes=round(self._history.seconds / 60),
        )

    def batch(self, name: str, page: int, only_failed: bool) -> str:
        """A page of a batch's jobs, or of its failed ones."""
        batch = views.batch_status(self._store, views.batch_named(self._store, name))
        pages = math.ceil((batch.failed if only_failed else batch.total) / _JOBS_A_PAGE)
        page = max(min(page, pages), 1)
        first = (page - 1) * _JOBS_A_PAGE
        if only_failed:
            indices = records.failed_jobs(self._store, batch.id, first, _JOBS_A_PAGE)
        else:
            indices = list(range(first, min(first + _JOBS_A_PAGE, batch.total)))
        jobs = records.read_all(self._store, batch.id, indices)
        return self.render(
            "batch.html", 1, batch=batch, jobs=jobs, page=page, pages=pages, only_failed=only_failed
        )

    def job(self, name: str, index: int) -> str:
        """One job, with its timetable once it is done."""
        batch = views.batch_status(self._store, views.batch_named(self._store, name))
        if index >= batch.total:
            raise UnknownBatchError(f"batch {batch.id} has no job {index}")
        job = records.read_jobs(self._store, batch.id, [index])[0]
        view = {}
        if job.state == "done":
            instance = records.read_instance_of(self._store, batch.id, index)
            view = view_of(Agenda(job, instance))
        return self.render("job.html", 3, batch=batch, job=job, live=job.state != "done", **view)
