"""Tests run in float64, unless they ask for the `float32` fixture."""

import os
from pathlib import Path

import jax
import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
jax.config.update("jax_enable_x64", True)

DATA = Path(os.environ.get("SEAFORM_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture
def float32():
    with jax.enable_x64(False):
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of real public files, which are not ours to ship."""
    if not DATA.is_dir():
        pytest.skip("the public data files are absent; set SEAFORM_TEST_DATA to their folder")
    return DATA


@pytest.fixture(scope="module", autouse=True)
def _release_compiled_code():
    """Thousands of compiled functions in one process exhaust its memory maps."""
    yield
    jax.clear_caches()


@pytest.fixture
def command(capsys, monkeypatch):
    """Runs the command line, and returns its exit status, output and errors."""
    from seaform.cli import main

    monkeypatch.setenv("SEAFORM_CACHE_DIR", "off")

    def run(*words):
        with pytest.raises(SystemExit) as end:
            main([str(word) for word in words])
        return end.value.code, *capsys.readouterr()

    return run
