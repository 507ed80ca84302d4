"""The `seminarq` command. Commands import what they need when they run, so that `--help` is quick."""

import os
import sys

import click

from producer.cli import batches, daemons, file_commands, queue_commands
from producer.cli.terminal import Exit, complain, escape_what_the_console_lacks, notes_shown
from scheduler_core.errors import InputError, SeminarqError
from scheduler_core.solvers.lp.threads import abandoned_threads
from scheduler_core.version import VERSION
from workers.errors import UnreachableError

_EXAMPLES = """\b
Examples:
  seminarq run examples/
  seminarq template event.xlsx; seminarq solve event.xlsx --out timetable.html
  seminarq up &  seminarq sweep event.xlsx --vary rooms=1..3 --wait

\b
Exit codes: 0 done, 1 a job failed or a check found faults, 2 bad input or usage,
3 no schedule (solve), 4 Redis unreachable.
"""


def _exit_code_of(error: SeminarqError) -> Exit:
    if isinstance(error, InputError):
        return Exit.BAD_INPUT
    if isinstance(error, UnreachableError):
        return Exit.UNREACHABLE
    return Exit.FAULTS


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> None:
        try:
            with notes_shown():
                code = super().invoke(ctx)
        except SeminarqError as error:
            complain(error)
            code = _exit_code_of(error)
        except KeyboardInterrupt:
            complain("interrupted")
            code = Exit.INTERRUPTED
        except MemoryError:
            complain("there is not enough memory for this")
            code = Exit.FAULTS
        ctx.exit(int(code or 0))


@click.group(
    cls=_Commands,
    epilog=_EXAMPLES,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(VERSION, prog_name="seminarq")
def seminarq() -> None:
    """Queue seminar-scheduling problems, and get each back as a checked timetable with a proof of how
    good it is, or the exact reason that none exists."""


for _module in (queue_commands, file_commands, batches, daemons):
    for _command in _module.COMMANDS:
        seminarq.add_command(_command)


def main() -> None:
    """Run the `seminarq` command, and exit with its code."""
    # Each solver runs on one core. Idle BLAS threads would only cost start-up time and memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    escape_what_the_console_lacks()
    try:
        seminarq(prog_name="seminarq")
    except SystemExit as stop:
        if abandoned_threads():  # the interpreter would wait for them
            sys.stdout.flush()
            os._exit(stop.code if isinstance(stop.code, int) else 1)
        raise
