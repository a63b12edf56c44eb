import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.graph import vectorize_graph

import geozoo
from geozoo.models.basin import kernels
from geozoo.ops import hermite
from geozoo.ops.graphs import UNCOMPILED
from geozoo.ops.kernel import Kernel
from geozoo.ops.source_key import source_key

KERNEL = """
import numpy as np
from geozoo.ops.jit import njit
from physics import scaled

@njit
def forward(x, fixed):
    return scaled(x)

@njit
def adjoint(x, cotangent, fixed):
    return scaled(cotangent)
"""
PHYSICS = """
from geozoo.ops.jit import inner
FACTOR = 2.0

@inner
def scaled(x):
    return FACTOR * x
"""
# The kernel alone, through Numba's cache, and in a graph, through PyTensor's.
RUN = """
import numpy as np, pytensor, pytensor.tensor as pt, kernel
from geozoo.ops.kernel import Kernel
x = pt.dvector()
graph = pytensor.function([x], Kernel(kernel.forward, kernel.adjoint, [1])(x), mode="NUMBA")
print(kernel.forward(np.ones(1), ())[0], graph(np.ones(1))[0], len(kernel.forward.stats.cache_hits))
"""


def test_an_edit_to_inlined_code_reaches_both_caches(tmp_path, edit):
    (tmp_path / "kernel.py").write_text(KERNEL)
    (tmp_path / "physics.py").write_text(PHYSICS)
    folders = os.pathsep.join(map(str, [tmp_path, Path(geozoo.__file__).parent.parent]))

    def run():
        environment = os.environ | {"PYTHONPATH": folders, "PYTHONDONTWRITEBYTECODE": "1"}
        environment["PYTENSOR_FLAGS"] = f"base_compiledir={tmp_path}/compiled"
        return subprocess.check_output([sys.executable, "-c", RUN], env=environment).split()

    assert run() == [b"2.0", b"2.0", b"0"]
    assert run() == [b"2.0", b"2.0", b"1"]
    edit(tmp_path / "physics.py", "2.0", "3.0")
    assert run() == [b"3.0", b"3.0", b"0"]


def test_editing_a_copy_of_the_package_changes_the_keys_of_what_inlines_it(tmp_path, edit):
    copy = tmp_path / "geozoo"
    shutil.copytree(
        Path(geozoo.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__")
    )
    # Without their package's imports, the kernels load in a fraction of the time.
    (copy / "models/basin/__init__.py").write_text("")
    script = """
from geozoo.ops.source_key import source_key
from geozoo.models.basin import kernels
print(*(source_key(f) for f in vars(kernels).values() if hasattr(f, "py_func")))
"""

    def keys():
        line = [sys.executable, "-B", "-c", script]
        return subprocess.check_output(line, cwd=tmp_path, text=True).split()

    before = keys()
    assert before == [source_key(f) for f in vars(kernels).values() if hasattr(f, "py_func")]
    edit(copy / "ops/hermite.py", "s = 1 - t", "s = 2 - t")
    assert (after := keys()) != before
    edit(copy / "ops/jit.py", '"reassoc", ', "")
    assert not set(keys()) & set(after)


def test_a_key_follows_arrays_closures_and_module_attributes(monkeypatch):
    def build(table):
        return numba.njit(lambda x: table[0] * hermite.SCALE * x)

    monkeypatch.setattr(hermite, "SCALE", 1.0, raising=False)
    key = source_key(build(np.ones(2000)))
    assert source_key(build(np.ones(2000))) == key
    assert source_key(build(np.where(np.arange(2000) == 999, 2.0, 1.0))) != key
    monkeypatch.setattr(hermite, "SCALE", 2.0)
    assert source_key(build(np.ones(2000))) != key


def test_a_batched_kernel_is_not_compiled_again_for_read_only_arrays():
    scale = numba.njit(lambda x, fixed: x * fixed[0])
    x, rows, factors = pt.dvector(), pt.dmatrix(), np.array([2.0, 3.0])
    batched = vectorize_graph(Kernel(scale, None, [2])(x, factors), {x: rows})
    scale(np.ones(2), (factors,))
    found = batched.eval({rows: np.array([[1.0, 1], [2, 4]])}, mode=UNCOMPILED)
    assert (found.tolist(), len(scale.signatures)) == ([[2, 3], [4, 12]], 1)


def test_a_function_that_moves_to_another_module_gets_another_key():
    def double(x):
        return 2 * x

    before = source_key(double)
    double.__module__ = "elsewhere"
    assert source_key(double) != before
