# %% [markdown]
# # Prior bias, and the whisper
#
# Near the noise, seismic only whispers: it moves the answer a little way from the prior's mean, in
# the right direction. Feeding the answer back as the next prior's mean lets the whisper be heard.

# %%
import os
import warnings
from dataclasses import replace

import arviz as az
import matplotlib.pyplot as plt
import numpy as np

from geozoo import plots, workflows
from geozoo.models.layered import Layer, Layered, Sand, Shale, Stack, Wavelet

warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")  # about its own code
plt.rcParams["figure.constrained_layout.use"] = True
DRAWS = 100 if os.environ.get("GEOZOO_QUICK") else 1000

shale = Shale((3070, 138), density=(2410, 35), correlation=1)
sand = Sand((2970, 87), porosity=(0.274, 0.017))
blank = Stack(np.arange(1900, 2120, 4.0), wavelet=Wavelet.ricker(42), noise=0.0125)


def earth(thickness, stack, net_to_gross=(0.4, 0.1), shale=shale, sand=sand):
    """A laminated sand, whose prior thickness has this mean."""
    priors = {"top": (2000, 4), "thickness": (thickness, 5), "net_to_gross": net_to_gross}
    layers = [Layer("cap", shale), Layer("sand", shale, sand=sand, **priors), Layer("floor", shale)]
    return Layered(layers, stack, window=(1975, 2045))


# %% [markdown]
# The synthetic trace is of a sand 14 m thick. We take the truth from `simulate`, and its trace from
# `forward`, which adds no noise. So any error is bias.


# %%
def clean_trace(layout, gross, net_to_gross):
    bed = {"gross": gross, "net_to_gross": net_to_gross}
    _, truth = layout.simulate(seed=1, top_pick=2000, rock_scatter=0, **bed)
    links = [truth[name].values for name in ("top_time", "vp", "vs", "density")]
    return replace(layout.stacks[0], amplitude=layout.forward(*links))


stack = clean_trace(earth(14, blank), gross=14, net_to_gross=0.4)
models = {"prior 7 m": earth(7, stack).model(), "prior 21 m": earth(21, stack).model()}

# %% [markdown]
# Two geologists, one gloomy and one hopeful, each get an answer on their own side of the truth.
# In a forest plot the thick bar is the 50% interval, and the thin one is the 90% interval.

# %%
options = {"seed": 1, "method": "smc", "draws": DRAWS}
stated = {name: workflows.sample(model, **options) for name, model in models.items()}
forest = az.plot_forest(stated, var_names="gross", combined=True, ci_probs=(0.5, 0.9))
forest.add_legend("model")

# %% [markdown]
# Iterating the mode takes both geologists to the same place. The gap between each prior's mean
# and its answer is how far the data pulled, and it closes at the fixed point.

# %%
plainly = {"statistic": "mode", "accelerate": False, **options}
iterated = {name: workflows.iterate(one, "thickness", **plainly) for name, one in models.items()}
_, axes = plt.subplots(1, 2, figsize=(9, 4), sharey=True)
for ax, (name, result) in zip(axes, iterated.items(), strict=True):
    ax.axhline(14, color="k", ls="--", label="truth")
    plots.iteration(result, ax=ax).set_title(name)

# %% [markdown]
# The iterated prior has seen the data, so its spread is a little overconfident, and it must not be
# used to compare models.
#
# ## What less noise cannot mend
#
# Take a bed of 6 m, which is too thin for its top and base to show apart. Give it a tenth of the
# noise, and rocks that are known closely. Its trace depends mostly on its net sand, which is
# thickness times net-to-gross. In the pair plot each dot is one draw. The dots follow the curve of
# equal net sand, so a thin, clean bed and a thicker, shaly one fit alike.

# %%
known = {
    "shale": Shale((3070, 10), density=(2410, 3), correlation=1),
    "sand": Sand((2970, 10), porosity=(0.274, 0.002)),
}
layout = earth(6, replace(blank, noise=0.00125), net_to_gross=(0.6, 0.2), **known)
thin = replace(layout, stacks=clean_trace(layout, gross=6, net_to_gross=0.6))
idata = workflows.sample(thin.model(), **options)
look = {"visuals": {"scatter": {"size": 6}}, "figure_kwargs": {"figsize": (8, 6)}}
ax = az.plot_pair(idata, var_names=["gross", "net_to_gross"], **look).iget_target(1, 0)
gross = np.linspace(3.6, 10)
ax.plot(gross, 3.6 / gross, "k--", label="3.6 m of net sand")
ax.legend()
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. Halve the noise, and iterate from 7 m again. How many inversions does it take now? Compare
#    `result["iteration"]["rates"]`, the share of the way that each step leaves to go.
# 2. Use `statistic="mean"`. Do the two geologists still meet, and do they meet at the truth?
# 3. Sample `workflows.flat_top(model, "thickness")` for the hopeful geologist. Compare its P90,
#    the thickness that is exceeded with 90% probability, with the stated and the iterated ones.

# %% [markdown]
# ## Solutions
#
# ### 1. Half the noise

# %%
quieter = earth(7, replace(stack, noise=stack.noise / 2)).model()
runs = {
    "full noise": iterated["prior 7 m"],
    "half noise": workflows.iterate(quieter, "thickness", **plainly),
}
for name, result in runs.items():
    steps = result["iteration"]
    print(
        f"{name}: {steps.sizes['inversion']} inversions, at a rate of {steps['rates'].item():.2f}"
    )

# %% [markdown]
# It takes about half as many. For a Gaussian posterior the rate is its variance over the prior's.
# Less noise narrows the posterior, so the data pull further at each step.
#
# ### 2. Iterating the mean

# %%
for name, model in models.items():
    steps = workflows.iterate(model, "thickness", statistic="mean", **options)["iteration"]
    print(f"{name}: {steps.attrs['status']} at {steps['fixed_point'].item():.1f} m")

# %% [markdown]
# They meet, but over a metre short of the true 14 m. Iterating removes the memory of the start, and
# promises no more. The mode reached the truth because the trace has no noise and the other priors
# are centred on it. The mean also feels the long tail of thin beds that fit nearly as well.
#
# ### 3. A flat top

# %%
flat = workflows.flat_top(models["prior 21 m"], "thickness")
answers = {
    "stated": stated["prior 21 m"],
    "iterated": iterated["prior 21 m"],
    "flat top": workflows.sample(flat, **options),
}
for name, result in answers.items():
    p90, p50, p10 = result["posterior"]["gross"].quantile([0.1, 0.5, 0.9]).values
    print(f"{name}: P90 {p90:.1f} m, P50 {p50:.1f} m, P10 {p10:.1f} m")

# %% [markdown]
# The stated prior has the highest P90, which is the geologist's hope showing through. Iterating
# moves the whole prior down to the data, and gives the lowest. The flat top lies between them. It
# is level for two standard deviations either side of 21 m, so it does not pull within that range,
# but it still disfavours beds under 11 m.
