"""The search is compiled once an install, wherever there is room, and only for jobs that need it."""

import shutil
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from filelock import FileLock

from scheduler_core.errors import SolverError
from scheduler_core.solvers.anneal import loader
from scheduler_core.solvers.budget import Budget, OutOfTimeError
from tests.support.commands import ROOT, environment
from tests.support.waiting import until

NOTICE = "compiling the search"
SEARCH = """
import sys
from scheduler_core import from_dict, solve
from tests.support.planted import school
print(solve(from_dict(school(0, 4))).objective, *sorted({"llvmlite", "numba"} & sys.modules.keys()))
"""


class Install:
    """A copy of the package that has compiled nothing, with caches of its own and a count of compilations.

    To save half a minute, its compiler only copies what the real one has made for this checkout.
    """

    def __init__(self, folder):
        self.folder, self.site = folder, folder / "site"
        fresh = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / "scheduler_core", self.site / "scheduler_core", ignore=fresh)
        self.search = self.site / "scheduler_core/solvers/anneal"
        self.variables = {name: folder / name for name in ("HOME", "XDG_CACHE_HOME", "TMPDIR")}
        for own in self.variables.values():
            own.mkdir()
        self._log = folder / "compilations"
        self._log.touch()
        (folder / "code").write_bytes(loader._object_code(Budget(0)))
        self.copying = f"import shutil, sys; shutil.copy({str(folder / 'code')!r}, sys.argv[1])"
        self.compile_by(self.copying)

    def compile_by(self, source):
        counting = f"with open({str(self._log)!r}, 'a') as log: log.write('+')\n"
        (self.search / "compiler.py").write_text(counting + source)

    @property
    def compilations(self):
        return len(self._log.read_text())

    @property
    def compiled(self):
        return list(self.folder.rglob("*.bin"))

    def run(self, script):
        return subprocess.run(
            [sys.executable, "-P", "-c", script],
            env=environment(**self.variables, PYTHONPATH=f"{self.site}:{ROOT}", PYTHONDONTWRITEBYTECODE=1),
            capture_output=True,
            text=True,
            check=True,
        )


@pytest.fixture
def install(tmp_path):
    return Install(tmp_path)


@pytest.mark.slow
def test_processes_that_start_together_compile_once_and_a_read_only_install_finds_the_code(install):
    both_have_come = """
import pathlib, sys
from tests.support.waiting import until
until(lambda: len(list(pathlib.Path(sys.argv[1]).parents[1].glob("tmp*"))) == 2, 20)
"""
    install.compile_by(both_have_come + install.copying)
    with ThreadPoolExecutor() as pool:
        first = list(pool.map(install.run, [SEARCH] * 2))
    assert [done.stdout for done in first] == ["0 llvmlite\n"] * 2
    assert all(NOTICE in done.stderr for done in first)
    assert install.compilations == 1

    def files():  # permissions do not bind root, so this shows that nothing is written
        return {path: path.stat().st_mtime_ns for path in install.folder.rglob("*")}

    before = files()
    for path in before:
        path.chmod(0o555)
    try:
        later = install.run(SEARCH)
    finally:
        for path in before:
            path.chmod(0o755)
    assert (later.stdout, later.stderr) == ("0 llvmlite\n", "")
    assert files() == before


def test_jobs_that_a_flow_or_a_circulation_settles_never_load_the_search(install):
    script = """
import sys
from scheduler_core import generate, solve, solving
solving.preload()
for family in ("flow", "square", "match", "fit"):
    print(solve(generate(family, 60)).bound_method)
print(sorted({"llvmlite", "numba"} & sys.modules.keys()))
"""
    *methods, loaded = install.run(script).stdout.splitlines()
    assert (set(methods), loaded, install.compilations) == ({"flow", "circulation"}, "[]", 0)


@pytest.fixture
def load(install, monkeypatch):
    """Loads as a new process of that install would."""
    monkeypatch.syspath_prepend(install.site)
    monkeypatch.setattr(loader, "_HERE", install.search)
    monkeypatch.setattr(tempfile, "tempdir", str(install.variables["TMPDIR"]))
    for name, folder in install.variables.items():
        monkeypatch.setenv(name, str(folder))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")

    def load(budget=None):
        monkeypatch.setattr(loader, "_loaded", [])
        loader.load(budget) if budget else loader.compile_ahead()

    return load


def block(*folders):
    """A file in a folder's place stops root too."""
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)
        folder.touch()


def places(install):
    own = install.variables
    return [install.folder / "chosen", install.search / "__pycache__", own["XDG_CACHE_HOME"], own["TMPDIR"]]


@pytest.mark.parametrize("blocked", range(4))
def test_the_code_goes_to_the_first_folder_that_takes_it_and_is_found_there(
    blocked, install, load, monkeypatch, caplog
):
    monkeypatch.setenv("SEMINARQ_CACHE_DIR", str(places(install)[0]))
    block(*places(install)[:blocked])
    load()
    load()
    (code,) = install.compiled
    assert code.is_relative_to(places(install)[blocked])
    assert install.compilations == caplog.text.count(NOTICE) == 1


def test_a_temporary_folder_that_others_can_write_to_is_not_used(install, load):
    block(*places(install)[:3])
    load()
    install.compiled[0].parent.chmod(0o777)
    with pytest.raises(SolverError, match="no folder is writable; set SEMINARQ_CACHE_DIR"):
        load()


def test_a_machine_without_a_temporary_folder_needs_none_for_code_that_is_there(install, load, monkeypatch):
    load()
    monkeypatch.setattr(tempfile, "tempdir", None)
    monkeypatch.setattr(tempfile, "_candidate_tempdir_list", list)
    load()
    assert install.compilations == 1
    block(*places(install))
    with pytest.raises(SolverError, match="no folder is writable"):
        load()


def test_a_user_without_a_home_keeps_the_code_in_the_temporary_folder(install, load, monkeypatch):
    block(*places(install)[:2])
    monkeypatch.delenv("HOME")
    monkeypatch.delenv("XDG_CACHE_HOME")
    monkeypatch.setattr("pwd.getpwuid", {}.__getitem__)
    load()
    (code,) = install.compiled
    assert code.is_relative_to(install.variables["TMPDIR"])


@pytest.mark.parametrize("changed", ["*.bin", "kernel/moves.py", "layout.py"])
def test_damaged_or_outdated_code_is_compiled_again(changed, install, load):
    load()
    with next(install.search.rglob(changed)).open("ab") as file:
        file.write(b"\n")
    load()
    load()
    assert install.compilations == 2


@pytest.mark.parametrize(
    ("source", "cause"),
    [("raise MemoryError('too little')", "MemoryError: too little"), ("raise SystemExit(9)", "was killed")],
)
def test_a_compiler_that_fails_says_why_and_leaves_nothing(source, cause, install, load):
    install.compile_by(source)
    with pytest.raises(SolverError, match=f"could not be compiled: .*{cause}"):
        load()
    assert (install.compiled, loader.is_loading()) == ([], False)


def test_cancelling_ends_the_compiler(install, load):
    install.compile_by("import threading; threading.Event().wait()")
    stop = threading.Event()
    with ThreadPoolExecutor() as pool:
        loaded = pool.submit(load, Budget(3600, stop))
        try:
            until(lambda: install.compilations)
            assert loader.is_loading()
        finally:
            stop.set()
        assert isinstance(loaded.exception(), OutOfTimeError)
    assert (install.compiled, loader.is_loading()) == ([], False)


def test_cancelling_ends_the_wait_for_another_process_that_compiles(install, load, caplog):
    cache, stop = install.search / "__pycache__", threading.Event()
    cache.mkdir()
    with FileLock(cache / "search.lock"), ThreadPoolExecutor() as pool:
        loaded = pool.submit(load, Budget(3600, stop))
        try:
            until(lambda: NOTICE in caplog.text)
        finally:
            stop.set()
        assert isinstance(loaded.exception(), OutOfTimeError)
    assert install.compilations == 0


def test_the_time_spent_compiling_goes_back_to_the_stage_and_to_the_solve(load):
    whole = Budget(3600)
    share = whole.share(0.5)
    before = whole.started, share.started
    load(share)
    assert whole.started - before[0] == pytest.approx(share.started - before[1])
    assert whole.started > before[0]
