"""One timed run, and the checks on what it returned."""

import runpy
import tempfile
import time
from functools import partial
from pathlib import Path

from benchmarks.measuring import peak_megabytes, timed
from benchmarks.wishes.parts import load, path_of
from benchmarks.wishes.records import OURS, Record, Run
from scheduler_core import Instance, Result, check, read_instance, solve
from scheduler_core.formats import write_result
from scheduler_core.model.result import Progress

_Trace = tuple[tuple[float, float], ...]


def warm_up(data: Path) -> None:
    """Load the compiled search and HiGHS, which a worker does once for all its jobs."""
    for name in ("wishes/planted-school-02.json", "wishes/tiny-00.json", "cases/axial-08.json"):
        solve(read_instance(data / name), time_limit=2)


def measure(run: Run, data: Path) -> Record:
    """Solve, and raise AssertionError if the result is untrue. Reading the file is not timed."""
    instance = load(run.part, run.name, data)
    seconds, result, trace = (_ours if run.solver == OURS else _peer)(run, instance)
    megabytes = peak_megabytes()
    if result.schedule is not None:
        verdict = check(instance, result)
        assert verdict.valid, verdict.violations[0].message
        if run.part == "itc":
            _score_as_the_competition(result, instance, path_of(run.part, run.name, data), data)
        if run.part == "cosplib":
            _score_as_cosplib(result, path_of(run.part, run.name, data), data)
    _agrees_with_the_known(result, run.known)
    return Record(
        run=run,
        seconds=seconds,
        proven=result.status in ("optimal", "infeasible"),
        objective=result.objective,
        bound=result.bound,
        trace=trace,
        megabytes=megabytes,
    )


def _ours(run: Run, instance: Instance) -> tuple[float, Result, _Trace]:
    trace: list[tuple[float, float]] = []

    def note(progress: Progress) -> None:
        if progress.objective is not None and (not trace or progress.objective < trace[-1][1]):
            trace.append((time.perf_counter() - began, progress.objective))

    began = time.perf_counter()
    result = solve(instance, time_limit=run.limit, seed=run.seed, on_progress=note)
    seconds = time.perf_counter() - began
    note(Progress(seconds=seconds, objective=result.objective, bound=result.bound))
    return seconds, result, tuple(trace)


def _peer(run: Run, instance: Instance) -> tuple[float, Result, _Trace]:
    # Imported here, so that OR-Tools is not in the memory of a process that measures ours.
    from benchmarks import settings
    from benchmarks.wishes import cp_sat

    peer = {
        "itc": partial(cp_sat.curricula, settings=settings.CP_SAT_ON_CURRICULA),
        "enrolment": partial(cp_sat.enrolment, settings=settings.CP_SAT_ON_ENROLMENT),
    }.get(run.part) or settings.ON_THE_WHOLE_MODEL[settings.contenders(run.name)[0]]
    seconds, answer = timed(partial(peer, instance, run.limit, seed=run.seed))
    result = Result(
        status="optimal" if answer.proven else "unknown" if answer.objective is None else "feasible",
        objective=answer.objective,
        bound=answer.bound,
        schedule=answer.schedule,
    )
    return seconds, result, answer.trace


def _score_as_the_competition(result: Result, instance: Instance, path: Path, data: Path) -> None:
    score = runpy.run_path(str(data / "score_itc.py"))["score"]
    with tempfile.TemporaryDirectory() as folder:
        solution = Path(folder, "timetable.sol")
        write_result(result, instance, solution)
        scored = score(path.read_text(), solution.read_text())
    assert (scored["hard"], scored["total"]) == (0, result.objective), f"the competition scores it {scored}"


def _score_as_cosplib(result: Result, path: Path, data: Path) -> None:
    scorer = runpy.run_path(str(data / "score_cosplib.py"))
    rows = {"schedule": [row._asdict() for row in result.schedule or ()]}
    scored = scorer["score"](scorer["read"](path), scorer["placements_of"](rows))
    assert (scored["hard"], scored["total"]) == ([], result.objective), f"CoSPLib scores it {scored}"


def _agrees_with_the_known(result: Result, known: dict[str, float | None]) -> None:
    if "optimum" in known and known["optimum"] is None:
        assert result.schedule is None, "it is known to have no schedule"
        return
    assert result.status != "infeasible", "it is known to have a schedule"
    reached = known.get("optimum", known.get("best_known"))
    if reached is not None and result.bound is not None:
        assert result.bound <= reached, f"the bound {result.bound} is above a known schedule's {reached}"
    floor = known.get("optimum", known.get("best_bound"))
    if floor is not None and result.objective is not None:
        assert result.objective >= floor, f"the cost {result.objective} is below the known bound {floor}"
