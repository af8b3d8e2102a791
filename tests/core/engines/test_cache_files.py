"""The cache of compiled solvers only ever saves time."""

import errno

import numba
import pytest

from epiwerk.core.engines.solvers.cache_files import SolverCache, _CheckedFiles


def doubled(x):
    return 2 * x


@pytest.fixture
def compiled(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(numba.config, "CACHE_LOCATOR_CLASSES", "", raising=False)

    def afresh():
        function = numba.njit(doubled)
        function._cache = SolverCache(doubled)
        assert function(21) == 42
        return not function.stats.cache_hits

    return afresh


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda data: data[:40], lambda data: data[:-99] + bytes(50) + data[-49:]],
    ids=["empty", "cut", "zeros"],
)
@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_file_is_compiled_again_and_mended(compiled, tmp_path, damage, ending):
    assert compiled()
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(damage(file.read_bytes()))
    assert compiled()
    assert not compiled()


def test_a_full_disk_stops_no_run(compiled, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(_CheckedFiles, "_open_for_write", full)
    assert compiled()
    assert compiled()
