"""Log lines as text or JSON, with batch and job ids and without passwords."""

import json
import logging
import os
import sys
from collections.abc import Sequence
from datetime import UTC, datetime

from scheduler_core.wording import printable

LOG_FORMATS = ("text", "json")
LOG_LEVELS = ("debug", "info", "warning", "error")

# They report each message, and each dead process with a traceback; the ledger's lines say more.
_CHATTY = (
    "celery.app.trace",
    "celery.worker.strategy",
    "celery.worker.request",
    "celery.apps.worker",
    "multiprocessing",
)


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool, secrets: Sequence[str]) -> None:
        super().__init__()
        self._as_json, self._secrets = as_json, secrets

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": self._redacted(record.getMessage().strip()),
            **{name: getattr(record, name) for name in ("batch", "job") if hasattr(record, name)},
        }
        if record.exc_info:
            line["traceback"] = self._redacted(self.formatException(record.exc_info))
        if self._as_json:
            return json.dumps(line)
        about = "job" if "job" in line else "batch"
        subject = f"{about} {line[about]}: " if about in line else ""
        text = f"{line['time']} {line['level']:7} {subject}{printable(line['message'])}"
        return f"{text}\n{line['traceback']}" if record.exc_info else text

    def _redacted(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text


def log_to_standard_error(form: str, level: str, secrets: Sequence[str]) -> None:
    """Set up this process's logging, in one of LOG_FORMATS and with the secrets masked."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter(form == "json", secrets))
    logging.basicConfig(handlers=[handler], level=level.upper(), force=True)
    logging.captureWarnings(True)
    if level != "debug":
        for name in _CHATTY:
            logging.getLogger(name).setLevel(logging.CRITICAL)


def silence_standard_output() -> None:
    """Discard standard output, where Celery's plain text would mix with a container's JSON log."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    os.close(nowhere)
