"""Compiles or loads the compiled search. This module is light, so that anything may ask about it."""

import ctypes
import hashlib
import logging
import os
import platform
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from scheduler_core.errors import SolverError
from scheduler_core.solvers.anneal.layout import ENTRY
from scheduler_core.solvers.budget import Budget, OutOfTimeError

Kernel = Callable[[int, int, int], None]
"""`tasks.perform`, with the address of a State's block in place of the State."""

LOADING = threading.Event()
"""Set while this process waits for the search to be compiled, or loads it."""

_HERE = Path(__file__).parent
_POLL_SECONDS = 0.05
_loaded: list[tuple[Kernel, object]] = []
_one_at_a_time = threading.Lock()


def is_loading() -> bool:
    """Whether this process is compiling or loading the search, which no time limit pays for."""
    return LOADING.is_set()


def compile_ahead() -> None:
    """Compile the search into its cache now, so that no job has to wait for that."""
    load(Budget(0))


def load(budget: Budget) -> Kernel:
    """The time that this takes goes back to the budget. Raises OutOfTimeError if that is cancelled."""
    started = time.perf_counter()
    with _one_at_a_time:
        if not _loaded:
            LOADING.set()
            try:
                _loaded.append(_linked(_object_code(budget)))
            finally:
                LOADING.clear()
                budget.refund(time.perf_counter() - started)
    return _loaded[0][0]


def _linked(code: bytes) -> tuple[Kernel, object]:
    """Also the engine that owns the machine code, which must be kept."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    signature = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)
    return signature(engine.get_function_address(ENTRY)), engine


def _object_code(budget: Budget) -> bytes:
    name = _file_name()
    for folder in _cache_folders():
        if code := _read(folder / name):
            return code
    for folder in _cache_folders():
        with suppress(OSError):
            return _compile_once(folder / name, budget)
    raise SolverError("the search cannot be compiled, since no folder is writable; set SEMINARQ_CACHE_DIR")


def _file_name() -> str:
    """It changes with all that the machine code depends on."""
    sources = [*sorted((_HERE / "kernel").glob("*.py")), _HERE / "layout.py", _HERE / "compiler.py"]
    digest = hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()
    return f"search-{sys.platform}-{platform.machine()}-{digest[:16]}.bin"


def _cache_folders() -> Iterator[Path]:
    if chosen := os.environ.get("SEMINARQ_CACHE_DIR"):
        yield Path(chosen)
    yield _HERE / "__pycache__"
    import platformdirs

    with suppress(RuntimeError):  # a container's user may have no home
        yield platformdirs.user_cache_path("seminarq")
    user = os.getuid() if hasattr(os, "getuid") else None
    with suppress(OSError):  # others can write beside it, and what it holds is run
        private = Path(tempfile.gettempdir()) / f"seminarq-cache-{user}"
        if not private.exists():
            private.mkdir(mode=0o700, exist_ok=True)
        found = private.lstat()
        if user is None or (found.st_uid == user and not found.st_mode & 0o077):
            yield private


def _read(path: Path) -> bytes | None:
    """None if it is not there or is damaged. The file starts with the digest of the rest."""
    with suppress(OSError):
        stored = path.read_bytes()
        if stored[:32] == hashlib.sha256(stored[32:]).digest():
            return stored[32:]
    return None


def _compile_once(path: Path, budget: Budget) -> bytes:
    """Of the processes that come at once, one compiles and the others wait for it."""
    from filelock import FileLock, Timeout

    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        logging.getLogger("seminarq").warning(
            "compiling the search, which takes about half a minute and happens only once"
        )
        while not budget.cancelled:
            with suppress(Timeout), FileLock(path.parent / "search.lock", timeout=_POLL_SECONDS):
                return _read(path) or _compile(path, Path(scratch), budget)
    raise OutOfTimeError


def _compile(path: Path, scratch: Path, budget: Budget) -> bytes:
    output, errors = scratch / "code", scratch / "errors"
    settings = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    # Numba would optimise each function and then each caller again. The compiler does it once, for the whole.
    settings |= {"NUMBA_OPT": "0", "NUMBA_CPU_NAME": "generic", "PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-P", "-m", f"{__package__}.compiler", str(output)]
    with (
        errors.open("wb") as log,
        subprocess.Popen(command, env=settings, stdin=subprocess.DEVNULL, stdout=log, stderr=log) as compiler,
    ):
        try:
            while compiler.poll() is None and not budget.cancelled:
                time.sleep(_POLL_SECONDS)
        finally:
            compiler.kill()
    if budget.cancelled:
        raise OutOfTimeError
    if compiler.returncode:
        cause = errors.read_text(errors="replace").strip().rpartition("\n")[2] or "the compiler was killed"
        raise SolverError(f"the search could not be compiled: {cause}")
    code = output.read_bytes()
    output.write_bytes(hashlib.sha256(code).digest() + code)
    output.replace(path)
    return code
