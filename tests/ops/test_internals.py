"""What rests on private interfaces. `validation/versions.py` runs it on other versions too."""

import subprocess
import sys

import numpy as np
import nutpie
import pymc as pm
import pytest
from pytensor.raise_op import Assert

from geozoo import workflows
from geozoo.inference.densities import PythonDensity
from geozoo.inference.nuts import STATISTICS
from geozoo.inference.targets import Target
from geozoo.ops import internals, pymc_internals
from validation.known.cases import SimulatorWithGradient

QUIET = {"seed": 1, "progress": False}


def mean_of(simulate=lambda mu: mu):
    with pm.Model() as model:
        pm.Normal("y", simulate(pm.Normal("mu", 0, 1.0)), 1, observed=[0.8, 1.4, 1.1])
    return model


def is_exact(idata):
    draws = idata["posterior"]["mu"].values
    error = 0.5 / np.sqrt(draws.size / 4)
    return abs(draws.mean() - 0.825) < 4 * error and abs(draws.std() - 0.5) < 3 * error


def test_the_quick_route_is_taken_and_is_right():
    assert internals.fault() is None
    assert not isinstance(Target(mean_of()).density, PythonDensity)
    assert is_exact(workflows.sample(mean_of(), draws=500, chains=2, **QUIET))


def test_a_raw_trace_is_read_as_nutpie_reads_it():
    compiled = internals.callback(lambda x: (-0.5 * x @ x, -x))
    model = internals.nutpie_model(compiled, np.zeros(1, np.int64), np.ones(3))
    options = {"chains": 1, "tune": 30, "draws": 20, "seed": 1, "progress_bar": False}
    trace, raw = (nutpie.sample(model, return_raw_trace=one, **options) for one in (False, True))
    draws, stats = internals.nutpie_chain(raw, STATISTICS)
    assert np.array_equal(draws, trace["posterior"]["white"].values[0])
    for name, values in stats.items():
        assert values.dtype == trace["sample_stats"][name].dtype
        assert np.array_equal(values, trace["sample_stats"][name].values[0])


def test_a_changed_library_falls_back_to_pymc_with_a_warning(monkeypatch):
    monkeypatch.delattr("nutpie.compile_pymc.CompiledPyMCModel")
    fault = internals.fault.__wrapped__()
    monkeypatch.setattr(internals, "fault", lambda: fault)
    with pytest.warns(UserWarning, match=r"This nutpie .* pm.sample runs instead"):
        idata = workflows.sample(mean_of(), draws=500, chains=1, **QUIET)
    assert idata["sample_stats"].attrs["inference_library"] == "pymc"
    assert idata["posterior"].attrs["sampler"] == "pymc"
    assert is_exact(idata)


@pytest.mark.parametrize(
    ("simulate", "error"),
    [
        (SimulatorWithGradient(limit=1.2), RuntimeError),
        (lambda mu: Assert("did not converge")(mu, mu < 1.2), AssertionError),
    ],
    ids=["python", "compiled"],
)
def test_an_exception_in_the_model_reaches_the_caller(simulate, error):
    for method in ("nuts", "smc"):
        with pytest.raises(error, match="did not converge"):
            workflows.sample(mean_of(simulate), method=method, **QUIET)


def test_a_reworded_notice_of_object_mode_is_a_fault(monkeypatch):
    monkeypatch.setattr(internals, "OBJECT_MODE", "words that PyTensor does not use")
    assert "when an Op calls Python" in internals.fault.__wrapped__()


WITHOUT_VECTORIZE_NODE = """
import numpy as np, pymc, pytensor.graph.replace, pytensor.tensor as pt
from pytensor.graph import vectorize_graph

rules = pytensor.graph.replace._vectorize_node
del pytensor.graph.replace._vectorize_node
from geozoo.ops.fusion import fuse
pytensor.graph.replace._vectorize_node = rules  # PyTensor itself would use the new name

x, rows = pt.dvector(), pt.dmatrix()
batched = vectorize_graph(fuse(x + x, 2 * x, [x]), {x: rows})
print(batched.eval({rows: np.eye(2)}, mode="FAST_COMPILE").tolist())
"""


def test_a_fused_chain_is_still_batched_if_pytensor_renames_its_rules():
    printed = subprocess.check_output([sys.executable, "-c", WITHOUT_VECTORIZE_NODE], text=True)
    assert printed.strip() == "[[2.0, 0.0], [0.0, 2.0]]"


def test_nan_rejects_a_point_or_a_warning_says_that_it_cannot(monkeypatch):
    model = mean_of(lambda mu: mu**0.5)
    pymc_internals.reject_nan(model)
    with np.errstate(invalid="ignore"):
        assert model.compile_logp(mode="FAST_COMPILE")({"mu": -1.0}) == -np.inf

    monkeypatch.setattr(pm.Model, "datalogp", property(lambda self: self.value_vars[0] ** 0.5))
    unremembered = pymc_internals._rejection_fault.__wrapped__
    monkeypatch.setattr(pymc_internals, "_rejection_fault", unremembered)
    with pytest.warns(UserWarning, match="This PyMC is not as geozoo expects"):
        pymc_internals.reject_nan(mean_of())
