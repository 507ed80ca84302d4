"""Instances with known optima, through real workers, judged by a referee that is not ours."""

import csv
import json
import subprocess
import sys

import pytest

from scheduler_core import read_instance, solve
from tests.support.commands import seminarq


def table_of(folder):
    with (folder / "expected.csv").open(newline="") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


@pytest.fixture
def expected(reference):
    return table_of(reference / "cases")


@pytest.mark.parametrize(("folder", "prefix"), [("cases", ""), ("wishes", "tiny-")])
def test_every_case_is_proven_and_passes_the_referee(reference, tmp_path, folder, prefix):
    expected = {name: row for name, row in table_of(reference / folder).items() if name.startswith(prefix)}
    cases = sorted((reference / folder).glob(f"{prefix}*.json"))
    done = seminarq("run", *cases, "--workers", 2, "--json")
    jobs = {job["name"]: job for job in map(json.loads, done.stdout.splitlines())}
    assert jobs
    assert jobs.keys() == expected.keys()
    for case in cases:
        job, optimum = jobs[case.stem], expected[case.stem]["optimum"]
        if not optimum:
            assert job["status"] == "infeasible", case.stem
            continue
        assert job["status"] == "optimal", case.stem
        assert job["objective"] == pytest.approx(float(optimum), abs=1e-6), case.stem
        assert job["bound"] <= float(optimum) + 1e-9, case.stem
        (result := tmp_path / case.name).write_text(json.dumps(job))
        referee = [sys.executable, reference / "check_schedule.py", case, result]
        assert subprocess.run(referee, capture_output=True, check=False).returncode == 0, case.stem


def test_the_lp_bound_is_the_papers(reference, expected):
    small = [name for name in expected if name.startswith(("square", "scarce", "mixed", "axial"))]
    bounds = {
        name: solve(read_instance(reference / f"cases/{name}.json"), bound="lp").bound for name in small
    }
    assert bounds == {name: pytest.approx(float(expected[name]["lp_bound"]), abs=1e-4) for name in small}


def test_the_itc_instances_are_proven(reference):
    results = {path.stem: solve(read_instance(path)) for path in (reference / "data/itc2007").glob("*.ctt")}
    assert {name: (result.status, result.objective) for name, result in results.items()} == {
        name: ("optimal", 4 if name == "comp01" else 0) for name in {*results, "comp01"}
    }
