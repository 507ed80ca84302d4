import gc
import os
import secrets
import shutil
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support.commands import Process
from tests.support.stage import Gate, Stage

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_configure():
    # Without bytecode, each process that a test starts would compile all that it imports.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    sys.dont_write_bytecode = False
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does


def pytest_sessionstart(session):
    """In a fresh clone, the search is compiled beside the first tests, and not only once one needs it."""
    config = session.config
    if config.args_source is config.ArgsSource.TESTPATHS and not hasattr(config, "workerinput"):
        script = "from scheduler_core.solvers.search.loading import compile_ahead; compile_ahead()"
        config.add_cleanup(Process(sys.executable, "-c", script).close)


def pytest_collection_finish():
    gc.freeze()  # or each full collection would walk every module and test again


@pytest.fixture(autouse=True, scope="session")
def _no_real_cluster():
    """A developer's own settings must not lead a test to their servers."""
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith(("SEMINARQ_", "CELERY_")) and not name.startswith("SEMINARQ_TEST_"):
                patch.delenv(name)
        patch.setenv("SEMINARQ_HOME", "/nonexistent")
        yield


@pytest.fixture
def stage():
    with Stage() as stage:
        yield stage


@pytest.fixture
def gate(tmp_path):
    return Gate(tmp_path)


@pytest.fixture(scope="session")
def server():
    with Stage() as stage:
        yield stage.server()


@pytest.fixture
def namespace():
    return f"test-{secrets.token_hex(4)}"


@pytest.fixture
def url(server, namespace):
    """An empty queue with no worker."""
    return f"{server.url}?namespace={namespace}"


@pytest.fixture(scope="session")
def served_url(server):
    """A queue that tests share, with a worker of two processes."""
    with Stage() as stage:
        stage.worker(url := f"{server.url}?namespace=served", processes=2, lease=None)
        yield url


@pytest.fixture
def served(stage, served_url):
    return stage.client(served_url)


@pytest.fixture(scope="session")
def reference():
    """A folder of public instances and an independent referee, which is not part of the project."""
    if not (folder := os.environ.get("SEMINARQ_TEST_DATA")):
        pytest.skip("SEMINARQ_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def installed():
    def find(program):
        if not (path := shutil.which(program)):
            (pytest.fail if os.environ.get("SEMINARQ_TEST_ALL_TOOLS") else pytest.skip)(
                f"{program} is not installed"
            )
        return path

    return find


@pytest.fixture(scope="session")
def chromium(installed):
    from playwright.sync_api import sync_playwright

    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=installed("chromium"), args=quiet)
        yield browser
        browser.close()


@pytest.fixture
def page(chromium):
    """A script error or a dialog, which injected markup would cause, fails the test."""
    faults = []
    with chromium.new_context() as context:
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        yield page
    assert not faults
