"""Compiled functions survive every state of the cache's folder."""

import logging
import subprocess
import sys

import numba
import pytest
from click.testing import CliRunner
from numba.core import caching, codegen, compiler, registry, runtime

from speedcast import Forecaster, compile_cache
from speedcast.cli.compile import compile
from speedcast.compiled import jit
from speedcast.errors import SpeedcastError
from speedcast.models.registry import runner


def double(value):
    return 2 * value


def scaled_by(factor):
    return jit(lambda value: factor * value)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(compile_cache, "folder", lambda: tmp_path / "cache")
    monkeypatch.setattr(compile_cache, "write_failures", [])
    monkeypatch.setattr(logging.getLogger("speedcast"), "handlers", [])
    return tmp_path / "cache"


def came_from_the_cache():
    function = jit(double)
    assert function(21.0) == 42
    return bool(function.stats.cache_hits)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:1000] + bytes(2000) + data[3000:],
    ],
    ids=["empty", "cut", "a block of zeros"],
)
def test_a_damaged_file_is_compiled_again_and_mended(folder, damage):
    assert [came_from_the_cache(), came_from_the_cache()] == [False, True]
    (file,) = folder.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [came_from_the_cache(), came_from_the_cache()] == [False, True]


def test_types_and_closures_each_get_their_own_code(folder):
    for _ in range(2):
        assert [scaled_by(2)(1.5), scaled_by(3)(1.5), scaled_by(3)(2)] == [3.0, 4.5, 6]
    assert len(list(folder.iterdir())) == 3


def test_a_failed_write_costs_one_warning(folder, caplog):
    came_from_the_cache()
    (file,) = folder.iterdir()
    file.unlink()
    file.mkdir()
    assert [came_from_the_cache(), came_from_the_cache()] == [False, False]
    assert caplog.text.count("cannot keep compiled code") == 1


def test_with_no_home_it_compiles_and_warns_once(folder, monkeypatch, caplog):
    monkeypatch.setattr(compile_cache, "folder", lambda: None)
    assert [came_from_the_cache(), came_from_the_cache()] == [False, False]
    assert caplog.text.count("there is no home folder") == 1


def test_the_command_names_each_model_and_the_folder():
    output = CliRunner().invoke(compile, ["cs", "decay"]).output
    assert [line.partition(":")[0] for line in output.splitlines()[:2]] == ["cs", "decay"]
    assert str(compile_cache.folder()) in output


def test_the_command_fails_if_it_could_keep_nothing(folder):
    folder.touch()
    came_from_the_cache()
    assert isinstance(CliRunner().invoke(compile, ["cs"]).exception, SpeedcastError)


WARM_START = """
import sys
from numba.core.registry import cpu_target
from speedcast.cli.compile import compile

compile([], standalone_mode=False)
loaded = len(sys.modules)
cpu_target.target_context.refresh()
assert len(sys.modules) > loaded, "the compiler was loaded"
"""


@pytest.mark.slow
def test_every_model_starts_from_the_cache_without_loading_the_compiler():
    assert CliRunner().invoke(compile).exit_code == 0
    done = subprocess.run([sys.executable, "-c", WARM_START], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def hide(monkeypatch, owner, name):
    """As if Numba had renamed it: its own code still finds it, and speedcast's does not."""
    inherited = owner.__getattribute__

    def look_up(self, wanted):
        if wanted == name and sys._getframe(1).f_globals["__name__"].startswith("speedcast"):
            raise AttributeError(name)
        return inherited(self, wanted)

    monkeypatch.setattr(owner, "__getattribute__", look_up)


PRIVATE_NAMES = {
    "_cache": lambda patch: hide(patch, registry.CPUDispatcher, "_cache"),
    "load_overload": lambda patch: hide(patch, caching.NullCache, "load_overload"),
    "save_overload": lambda patch: hide(patch, caching.NullCache, "save_overload"),
    "_reduce": lambda patch: patch.delattr(compiler.CompileResult, "_reduce"),
    "_rebuild": lambda patch: patch.delattr(compiler.CompileResult, "_rebuild"),
    "target_context": lambda patch: hide(patch, compiler.CompileResult, "target_context"),
    "has_dynamic_globals": lambda patch: hide(patch, codegen.CodeLibrary, "has_dynamic_globals"),
    "magic_tuple": lambda patch: hide(patch, codegen.CPUCodegen, "magic_tuple"),
    "initialize": lambda patch: hide(patch, type(runtime.rtsys), "initialize"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PRIVATE_NAMES)
def test_a_numba_without_a_private_name_costs_one_line(folder, monkeypatch, caplog, name):
    def speeds():
        return Forecaster("krauss").update(0.0, 20.0, gap=30.0, rel_speed=-3.0).speed.tolist()

    expected = speeds()
    PRIVATE_NAMES[name](monkeypatch)
    monkeypatch.delitem(vars(runner("krauss")), "roll")  # So that it is compiled again.
    assert speeds() == expected
    for _ in range(2):  # Further functions, of which the second would come from the cache.
        came_from_the_cache()
    (line,) = (record.message for record in caplog.records if record.levelname == "WARNING")
    assert f"Numba {numba.__version__}" in line
    assert name in line
