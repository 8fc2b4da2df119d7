import shutil

import numba
import pytest
from numba.core import caching

from psa.kernels.compiling import kernel


def doubling():
    """As a new process would find it."""

    @kernel
    def double(x):
        return 2 * x

    return double


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.delenv("PSA_CACHE_ON_NODE", raising=False)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def compiles(x, expected):
    double = doubling()
    assert double(x) == expected
    return bool(double.stats.cache_misses)


DAMAGE = {
    "empty": lambda content: b"",
    "cut": lambda content: content[:100],
    "zeros": lambda content: bytes(len(content)),
    "one bit": lambda content: content[:600] + bytes([content[600] ^ 1]) + content[601:],
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_file_is_compiled_again_and_mended(cache, ending, damage):
    assert compiles(3, 6)
    [file] = cache.rglob(f"*.{ending}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [compiles(3, 6), compiles(3, 6)] == [True, False]


def test_a_full_disk_leaves_no_index_that_leads_to_other_code(cache, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    assert compiles(3, 6)
    next(cache.rglob("*.nbi")).write_bytes(b"")
    monkeypatch.setattr(caching.IndexDataCacheFile, "_save_data", full)
    assert compiles(0.25, 0.5)
    assert compiles(0.25, 0.5)


def test_a_cache_that_has_become_unwritable_is_done_without(cache):
    double = doubling()
    shutil.rmtree(cache)
    cache.write_text("A file is in the way, even for root.")
    assert double(3) == 6
