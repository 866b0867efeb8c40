import pkgutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import flexcell_sims
from flexcell_sims import compiling, precompile

KERNEL = """
from flexcell_sims.compiling import kernel

@kernel
def double(x: float):
    return 2 * x
"""


@pytest.fixture
def module(monkeypatch, tmp_path):
    Path("doubling.py").write_text(KERNEL)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    yield "doubling"
    sys.modules.pop("doubling", None)


def test_a_child_compiles_what_the_cache_lacks_and_only_once(module):
    with precompile.Compilers([[module]]) as compilers:
        assert (len(compilers.children), module in sys.modules) == (1, False)
        compilers.wait()
    with precompile.Compilers([[module]]) as compilers:
        assert compilers.children == []
    double = sys.modules[module].double
    assert (double(2), sum(double.stats.cache_hits.values())) == (4, 1)


def test_a_cache_that_names_a_record_which_is_gone_is_made_anew(module):
    for name in ("Pair", "Couple"):
        record = f"import typing\nclass {name}(typing.NamedTuple):\n    x: float\n"
        source = KERNEL.replace("x: float", f"x: float, pair: {name}")
        Path("doubling.py").write_text(record + source)
        found = import_module(module)
        assert found.double(2, getattr(found, name)(0.0)) == 4
        del sys.modules[module]


def test_no_child_outlives_an_error(module):
    with pytest.raises(ZeroDivisionError), precompile.Compilers([[module]]) as compilers:
        _ = 1 / 0
    assert compilers.children[0].poll() not in (None, 0)


def test_every_module_with_a_kernel_is_compiled_ahead():
    modules = pkgutil.walk_packages(flexcell_sims.__path__, "flexcell_sims.")
    files = {m.name: Path(m.module_finder.find_spec(m.name).origin) for m in modules}
    with_kernels = {name for name, file in files.items() if "\n@kernel" in file.read_text()}
    listed = {name for names in precompile.ALL for name in names}
    assert with_kernels - listed == {"flexcell_sims.solvers.kernel"}  # The plans import it.


def test_all_kernels_load_from_the_cache_without_numbas_compiler():
    precompile.main()
    modules = ", ".join(name for names in precompile.ALL for name in names)
    script = f"import sys, {modules}; assert 'numba.np.arraymath' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_records_symbol_is_the_same_in_every_process(monkeypatch):
    """Otherwise helpers that were cached apart can share a symbol, though their records differ."""
    one, other = (compiling.numba.from_dtype(np.dtype([(name, float)])) for name in "ab")
    before = one.mangling_args
    monkeypatch.setattr(one, "_code", other._code)  # as in a process that has met other types
    assert before == one.mangling_args != other.mangling_args
