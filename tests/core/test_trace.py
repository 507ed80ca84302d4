"""A result says which stages ran, and where each left the cost and the bound."""

import json
from types import SimpleNamespace

import pytest

from scheduler_core import from_dict, generate, read_instance, solve
from scheduler_core.formats import read_result, to_msgpack, write_result
from scheduler_core.solvers.budget import Budget, OutOfTimeError
from scheduler_core.solvers.driver.outcome import Outcome, Recorder
from scheduler_core.solvers.driver.trace import Trace
from tests.support.commands import EXAMPLES
from tests.support.random_instances import NUMBERS, tiny_instance


def stages_of(result):
    return [step.stage for step in result.trace]


def test_stages_that_are_passed_over_leave_no_trace():
    result = solve(generate("flow", 5))
    (step,) = result.trace
    assert (step.stage, step.goal, step.objective, step.bound) == ("flow", "cost", *[result.objective] * 2)


def test_a_trace_closes_the_gap_step_by_step_within_the_time_of_the_solve():
    result = solve(generate("axial", 12), seed=3)
    costs = [step.objective for step in result.trace if step.objective is not None]
    bounds = [step.bound for step in result.trace]
    assert costs == sorted(costs, reverse=True)
    assert bounds == sorted(bounds)
    assert bounds[0] < bounds[-1] == result.objective == costs[-1] < costs[0]
    assert 0 < sum(step.seconds for step in result.trace) <= result.seconds


@pytest.mark.parametrize("numbers", NUMBERS)
def test_a_trace_ends_with_the_figures_of_the_result_however_costs_are_rounded(numbers):
    documents = (tiny_instance(seed, ("lecture_slot", "room_lecture"), numbers) for seed in range(20))
    solved = [result for result in map(solve, map(from_dict, documents)) if result.schedule]
    assert solved
    for result in solved:
        assert (result.trace[-1].objective, result.trace[-1].bound) == (result.objective, result.bound)


def test_a_replan_counts_moves_first_and_then_cost():
    instance = read_instance(EXAMPLES / "spring-school.json")
    first, second, *others = solve(instance).schedule
    result = solve(instance, baseline=[first._replace(room=second.room, slot=second.slot), second, *others])
    for_moves = [step for step in result.trace if step.goal == "moves"]
    assert result.trace[: len(for_moves)] == tuple(for_moves)
    assert (for_moves[-1].objective, for_moves[-1].bound) == (len(result.moves), result.moves_bound) == (1, 1)
    last = result.trace[-1]
    assert (last.stage, last.goal, last.objective) == ("least_disruption", "cost", result.objective)


def test_a_proof_that_there_is_no_schedule_has_no_figures():
    result = solve(read_instance(EXAMPLES / "overbooked.json"))
    assert stages_of(result) == ["flow", "explanation", "what_fits"]
    assert {(step.objective, step.bound) for step in result.trace} == {(None, None)}


def trace_on(clock):
    outcome = Outcome("auto")
    return Trace(clock, Recorder(generate("flow", 2), outcome, len, None)), outcome


def test_a_stage_whose_time_runs_out_is_recorded():
    trace, outcome = trace_on(budget := Budget(0))
    with pytest.raises(OutOfTimeError), trace.step("late", outcome.figures):
        budget.check()
    assert [step.stage for step in trace.steps] == ["late"]


def test_a_stage_is_not_charged_for_one_that_it_runs():
    trace, outcome = trace_on(clock := SimpleNamespace(elapsed=5))
    with trace.step("outer", outcome.figures):
        clock.elapsed += 1
        with trace.step("inner", outcome.figures):
            clock.elapsed += 10
        clock.elapsed += 2
    assert [(step.stage, step.seconds) for step in trace.steps] == [("inner", 10), ("outer", 3)]


def test_a_trace_is_stored_whole_and_needs_no_later_format_version(tmp_path):
    result = solve(instance := generate("fit", 5))
    write_result(result, instance, tmp_path / "r.json")
    (tmp_path / "r.msgpack").write_bytes(to_msgpack(result))
    document = json.loads((tmp_path / "r.json").read_text())
    assert document["version"] == 1
    assert list(document["trace"][0]) == ["stage", "goal", "seconds", "objective", "bound"]
    for name in ("r.json", "r.msgpack"):
        assert read_result(tmp_path / name).to_dict() == document
