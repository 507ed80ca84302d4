"""`seminarq` with a solver that can be told to misbehave. Everything else is the product's own.

The order is the title of an instance's first lecture; see `ordered`.
"""

import ctypes
import json
import os
import signal
import time
from pathlib import Path

from msgspec.structs import replace

from scheduler_core import Result, from_dict
from scheduler_core import solve as solve_alone
from scheduler_core.solvers.anneal.loader import LOADING

NEVER = "/nonexistent"


def ordered(action, **details):
    """An instance that is solved after `action`. With `log=PATH`, each start adds its process id there."""
    title = json.dumps({"action": action, **details}, default=str)
    one = [{"id": "a"}]
    return from_dict(
        {
            "name": action,
            "slots": one,
            "rooms": one,
            "lecturers": one,
            "lectures": [{"id": "order", "title": title}],
        }
    )


def obey(order, cancel):
    if "log" in order:
        with Path(order["log"]).open("a") as log:
            log.write(f"{os.getpid()}\n")
    match order["action"]:
        case "hold":
            while not Path(order["until"]).exists() and not cancel.is_set():
                time.sleep(0.01)
        case "sleep":
            cancel.wait(order["seconds"])
        case "seize":  # as compiled code does: deaf to SIGTERM, and without letting go of the GIL
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM] * order.get("deaf", True))
            ctypes.PyDLL(None).sleep(order["seconds"])
        case "load":  # as the compiled search does on first use, deaf to a cancellation
            LOADING.set()
            time.sleep(order["seconds"])
            LOADING.clear()
            cancel.wait(order.get("then_sleep", 0))
        case "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        case "hog":
            hoard = []
            while len(hoard) < 200:
                hoard.append(b"x" * 10_000_000)
                time.sleep(0.01)
        case "raise":
            if not Path(order.get("unless", "/nonexistent")).exists():
                raise ZeroDivisionError("as ordered")


def prepare(order, instance, options, exchange):
    """Note the options that a solve was given, and return the order for this process."""
    for name, value in (("limits", options.time_limit), ("seeds", options.seed)):
        if name in order:
            with Path(order[name]).open("a") as log:
                log.write(f"{value}\n")
    if order.get("solved"):  # it has a schedule to show while it waits
        unproven = replace(solve_alone(instance), status="feasible", bound=-1)
        exchange.so_far = lambda: unproven
    if order.get("only_racer_is_let_go") and exchange.role != "bound":
        return order | {"until": NEVER}
    return order


def rig():
    from workers import broker, execution
    from workers.ledger import leases

    solve = execution.solve

    def rigged(instance, **options):
        if instance.lectures and instance.lectures[0].id == "order":
            order = json.loads(instance.lectures[0].title)
            order = prepare(order, instance, options["options"], options["exchange"])
            obey(order, options["cancel"])
            if order.get("until") == NEVER:
                return Result(status="unknown")
        return solve(instance, **options)

    execution.solve = rigged
    broker.OVERRUN_SECONDS = float(os.environ.get("RIGGED_OVERRUN_SECONDS", broker.OVERRUN_SECONDS))
    leases.VERSION = os.environ.get("RIGGED_RELEASE", leases.VERSION)


if __name__ == "__mp_main__":  # a solving process that was spawned, as on macOS
    rig()

if __name__ == "__main__":
    from producer.cli import main

    if start_method := os.environ.get("RIGGED_START_METHOD"):
        from workers.celery import app

        app.conf.worker_pool_start_method = start_method
    rig()
    main()
