# %% [markdown]
# # Extending a model: a well, and another prior
#
# A model in the zoo is a chain of named quantities, from its priors to its data. You can observe
# any link of it, set one by hand, or give it another prior.

# %%
import os
import warnings
from dataclasses import replace

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pymc as pm

from geozoo import workflows
from geozoo.models.layered import Layer, Layered, Sand, Shale, Stack, Wavelet

warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")  # about its own code
plt.rcParams["figure.constrained_layout.use"] = True
DRAWS = 100 if os.environ.get("GEOZOO_QUICK") else 1000

shale = Shale((3070, 60), density=(2410, 20), correlation=1)
sand = Sand((2970, 87), porosity=(0.274, 0.017))
blank = Stack(np.arange(1900, 2120, 4.0), wavelet=Wavelet.ricker(42), noise=0.006)


def earth(net_to_gross, stack):
    priors = {"top": (2000, 4), "thickness": (14, 6), "net_to_gross": net_to_gross}
    layers = [Layer("cap", shale), Layer("bed", shale, sand=sand, **priors), Layer("floor", shale)]
    return Layered(layers, stack, window=(1975, 2045))


# %% [markdown]
# The synthetic trace is of a bed 16 m thick, of which a quarter is sand. The geologist expects a
# cleaner one. Printing the model shows its chain, and `pm.model_to_graphviz(model)` draws it.

# %%
bed = {"top_pick": 2000, "gross": 16, "net_to_gross": 0.25, "rock_scatter": 0}
problem, truth = earth((0.7, 0.15), blank).simulate(seed=1, **bed)
stack = problem.stacks[0]
model = problem.model()
print(model.str_repr())

options = {"seed": 1, "method": "smc", "draws": DRAWS}
results = {"seismic alone": workflows.sample(model, **options)}


# %% [markdown]
# ## Observe a link
#
# A well at the trace finds 4 m of net sand, give or take half a metre. That takes three lines.


# %%
def with_well(model):
    with model:
        pm.Normal("well", model["net_sand"], 0.5, observed=[4.0])
    return model


models = {"clean prior": with_well(model)}

# %% [markdown]
# ## Change a prior
#
# Net-to-gross is a fraction, so a Beta distribution suits it. This one expects a shaly bed. In the
# forest plot, the thick bars are 50% intervals and the thin ones are 90% intervals.

# %%
models["shaly prior"] = with_well(earth(pm.Beta.dist(2, 6), stack).model())
results |= {name: workflows.sample(one, **options) for name, one in models.items()}

names = ["gross", "net_sand"]
forest = az.plot_forest(results, var_names=names, combined=True, ci_probs=(0.5, 0.9))
forest.add_legend("model")

# %% [markdown]
# Both agree with the well. The clean prior does so with a thin bed, and the shaly one with a thick
# bed. The marginal likelihood says which of them predicted the seismic and the well better.

# %%
print(workflows.compare(models, results=results, seed=1))

# %% [markdown]
# ## Set a link by hand
#
# `pm.do` fixes a link, and all that follows it changes. Here it asks how a clean sand would look.

# %%
_, ax = plt.subplots(figsize=(8, 3.5))
results["seismic alone"]["observed_data"]["seismic"].plot(ax=ax, color="k", label="observed")
for share in (0.25, 1.0):
    imagined = pm.do(model, {"net_to_gross": [share], "gross": [16.0], "top_pick": [2000.0]})
    traces = pm.draw(imagined["synthetic"], 50, random_seed=1, mode="FAST_COMPILE")
    ax.plot(model.coords["time"], traces.mean(axis=0), "--", label=f"N/G {share}")
ax.set(xlabel="Two-way time (ms)", ylabel="Amplitude")
ax.legend()
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. The well also measured the bed as 16 +- 1 m thick. Observe `gross` in both models. What happens
#    to the odds?
# 2. What chance does the prior give to a *pinch-out*, where the bed has no thickness? Give the
#    thickness the skewed prior `pm.LogNormal.dist(np.log(12), 0.6)`. Can it still pinch out?
# 3. Use `pm.do` to lower the bed's `impedance` by a fifth, and then its `vp` instead. Why does only
#    one of them move the bed's base?

# %% [markdown]
# ## Solutions
#
# ### 1. A second reading at the well

# %%
for one in models.values():
    with one:
        pm.Normal("drilled", one["gross"], 1, observed=[16.0])
drilled = {name: workflows.sample(one, **options) for name, one in models.items()}
print(workflows.compare(models, results=drilled, seed=1))

# %% [markdown]
# The odds on the shaly prior rise from about 11 to about 70. Net sand alone could not tell a thin,
# clean bed from a thick, shaly one. Net sand and thickness together give a net-to-gross near 0.25,
# which is three standard deviations from what the clean prior expected.
#
# ### 2. Pinching out

# %%
cap, layer, floor = problem.layers
for name, prior in {"Gaussian": (14, 6), "skewed": pm.LogNormal.dist(np.log(12), 0.6)}.items():
    changed = replace(problem, layers=[cap, replace(layer, thickness=prior), floor])
    gross = pm.draw(changed.model()["gross"], 2000, random_seed=1, mode="FAST_COMPILE")
    print(f"{name}: {(gross == 0).sum()} of {gross.size} prior draws pinch out")

# %% [markdown]
# The Gaussian is clipped at zero, so about 1% of its draws pinch out. A lognormal is always
# positive, so it forbids a pinch-out, and no data could bring one back. Choose it only if you
# know that the bed is there.
#
# ### 3. Which links follow which

# %%
fixed = {name: truth[name].values for name in ("top_pick", "gross", "vp")}
lowered = np.array([1, 0.8, 1])
changes = {
    "nothing": {},
    "impedance": {"impedance": lowered * truth["impedance"].values},
    "vp": {"vp": lowered * truth["vp"].values},
}
for name, change in changes.items():
    imagined = pm.do(problem.model(), fixed | change)
    times = pm.draw(imagined["top_time"], random_seed=1, mode="FAST_COMPILE")
    print(f"{name} lowered: the top and base are at {times.round(1)} ms")

# %% [markdown]
# The printed chain has the answer. `top_time` follows from `vp` and `gross`, so a slower bed has a
# later base. `impedance` also follows from `vp`, but only the reflections follow from it. `pm.do`
# changes what comes after a link, and never what comes before it.
