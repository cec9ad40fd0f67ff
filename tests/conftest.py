import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
#: Tests are marked slow if they lie under these paths, take these fixtures or call these helpers.
SLOW_PATHS = [ROOT / "tests" / name for name in ("workflow", "cluster", "test_recipes.py")]
SLOW_FIXTURES = {"real_data", "lmp", "browser"}
SLOW_HELPERS = {"succeeds", "killed_when", "lmp_or_skip"}
BROWSER_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    for item in items:
        if (
            any(map(item.path.is_relative_to, SLOW_PATHS))
            or SLOW_FIXTURES.intersection(item.fixturenames)
            or SLOW_HELPERS.intersection(item.function.__code__.co_names)
        ):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def real_data():
    """The folder of published data sets, which the repository does not carry."""
    folder = Path(os.environ.get("GEMFOLD_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not (folder / "paper").is_dir():
        pytest.skip("the published data sets are not here; set GEMFOLD_TEST_DATA to their folder")
    return folder


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        pytest.skip("Chromium is not on PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        context = driver.chromium.launch_persistent_context(
            tmp_path_factory.mktemp("profile"),
            executable_path=program,
            args=BROWSER_FLAGS.split(),
            chromium_sandbox=not (hasattr(os, "geteuid") and os.geteuid() == 0),
            offline=True,
        )
        context.set_default_timeout(120_000)
        yield context
        context.close()
