# %% [markdown]
# # Sand, or soft shale?
#
# An inversion for sand finds sand. To ask whether it is sand at all, give the data another story
# to choose, and compare how well each story predicted them.

# %%
import os
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

from geozoo import plots, workflows
from geozoo.models.layered import GAS, Layer, Layered, Sand, Shale, Stack, Wavelet

plt.rcParams["figure.constrained_layout.use"] = True
DRAWS = 100 if os.environ.get("GEOZOO_QUICK") else 1000

# %% [markdown]
# We choose two rocks that are hard to tell apart. The brine sand and the soft shale have much the
# same impedance, but the sand has the higher shear velocity. Each pair is a mean and a standard
# deviation, as logs nearby might give them.

# %%
shale = Shale((3070, 60), vs=(1500, 30), density=(2410, 20), correlation=1)
sand = Sand((2970, 87), vs=(1600, 30), porosity=(0.274, 0.017))
soft = Shale((2880, 60), vs=(1350, 30), density=(2340, 20))
place = {"top": (2000, 4), "thickness": (14, 5)}
beds = {
    "sand": Layer("bed", shale, sand=sand, net_to_gross=(0.8, 0.15), **place),
    "soft shale": Layer("bed", soft, **place),
}


def earth(bed, stacks):
    return Layered([Layer("cap", shale), bed, Layer("floor", shale)], stacks, window=(1975, 2045))


# %% [markdown]
# The synthetic truth is a soft shale, drawn from that story's prior. It is recorded on a near
# stack, at 0 degrees, and on a far stack, at 30 degrees.

# %%
recording = {"wavelet": Wavelet.ricker(42), "noise": 0.006}
time = np.arange(1900, 2120, 4.0)
blanks = [
    Stack(time, name="near", angles=0, **recording),
    Stack(time, name="far", angles=30, **recording),
]
synthetic, truth = earth(beds["soft shale"], blanks).simulate(seed=1)
near, far = synthetic.stacks

# %% [markdown]
# ## Where the evidence cannot decide
#
# The *evidence* is the probability that a story gave these data before it saw them. The ratio of
# two evidences is the *Bayes factor*, and it turns your prior odds into posterior odds. A factor
# under 3 is hardly worth a mention, and one over 100 is decisive. Start with the near stack alone,
# and a geologist who gives sand 60%.


# %%
def weigh(beds, stacks):
    models = {name: earth(bed, stacks).model() for name, bed in beds.items()}
    options = {"seed": 1, "method": "smc", "draws": DRAWS}
    results = {name: workflows.sample(model, **options) for name, model in models.items()}
    return workflows.compare(models, {"sand": 0.6, "soft shale": 0.4}, results=results, seed=1)


def print_factor(comparison):
    evidence = comparison.table["log_evidence"].to_series()
    factor = np.exp(evidence.max() - evidence.min())
    print(f"The Bayes factor is {factor:.3g}, in favour of {evidence.idxmax()}.")


near_only = weigh(beds, [near])
print(near_only)
print_factor(near_only)

# %% [markdown]
# The table gives each story's Bayes factor against the best, so the sand's is the inverse of the
# one printed below it. `elpd_loo` is another score, of how well each datum is predicted from the
# rest. We do not use it here.
#
# Both stories fit, so neither is ruled out, and a different geologist would leave with different
# odds. The band about the trace is two standard deviations of noise, and the blue synthetics of
# each story lie mostly within it. A near stack sees only impedance, which the two rocks share.

# %%
_, axes = plt.subplots(1, 2, figsize=(8, 4.5), sharex=True, sharey=True)
for ax, (name, result) in zip(axes, near_only.results.items(), strict=True):
    plots.wiggles(result, ax=ax).set_title(f"Near stack, as {name}")

# %% [markdown]
# ## Where it decides
#
# A reflection at 30 degrees also feels the shear velocity. Each dot is what one draw from a story's
# prior predicts for the bed's top. The two clouds overlap from left to right, which is all that the
# near stack sees. But for any one near reflection the soft shale lies higher, so the two stacks
# together can choose.

# %%
both = weigh(beds, [near, far])
print(both)
print_factor(both)

_, ax = plt.subplots(figsize=(7, 4.5))
for name, result in both.results.items():
    top = result["prior"]["reflectivity"].sel(boundary="bed", chain=0)
    ax.plot(top.sel(stack="near"), top.sel(stack="far"), ".", ms=4, label=name)
ax.plot(*truth["reflectivity"].sel(boundary="bed").values, "k*", ms=14, label="truth")
ax.set(xlabel="Reflection at 0 degrees", ylabel="Reflection at 30 degrees")
ax.legend()

# %% [markdown]
# Each curve below shows a story's probability as your prior for it varies, with a dot at the prior
# that you gave. Near the diagonal, you get back what you put in. Far from it, geologists who
# disagreed before now agree.

# %%
comparisons = {"Near stack": near_only, "Near and far stacks": both}
_, axes = plt.subplots(1, 2, figsize=(9, 4), sharey=True)
for ax, (name, comparison) in zip(axes, comparisons.items(), strict=True):
    plots.comparison(comparison, "sensitivity", ax=ax).set_title(name)

# %% [markdown]
# A driller needs the chance of enough sand over both stories. The inversion for sand cannot give
# that alone, since it never doubts that there is sand to find.

# %%
for name, comparison in comparisons.items():
    if_sand = float((comparison.results["sand"]["posterior"]["net_sand"] >= 4).mean())
    overall = if_sand * float(comparison.table["probability"].sel(model="sand"))
    print(f"{name}: {if_sand:.0%} for 4 m of net sand if it is sand, and {overall:.0%} overall.")
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. Make the truth a sand. Does the far stack decide for it?
# 2. Make the spread of the soft shale's P velocity five times as wide, and use the near stack
#    alone. Its best fit is no worse: why does it lose evidence?
# 3. Make the truth a gas sand, with `fluid=GAS`, and keep the two stories. What does the comparison
#    say, and how would you find out that both are wrong?

# %% [markdown]
# ## Solutions
#
# ### 1. A true sand

# %%
sandy, _ = earth(beds["sand"], blanks).simulate(seed=1)
print_factor(weigh(beds, sandy.stacks[:1]))
print_factor(weigh(beds, sandy.stacks))

# %% [markdown]
# Yes. The near stack alone again gives a factor near 1, and both stacks give one of hundreds for
# sand. How large it is depends on the truth and the noise that were drawn, so try other seeds.
#
# ### 2. A vaguer story

# %%
vague = Layer("bed", replace(soft, vp=(2880, 300)), **place)
widened = weigh(beds | {"soft shale": vague}, [near])
for name, comparison in {"sd 60 m/s": near_only, "sd 300 m/s": widened}.items():
    evidence = comparison.table["log_evidence"].sel(model="soft shale")
    fits = comparison.results["soft shale"]["log_likelihood"]["seismic"].sum("time")
    print(f"{name}: best log likelihood {fits.max():.1f}, log evidence {evidence:.1f}")

# %% [markdown]
# The best fit is the same, but the evidence falls by about one in its logarithm, a factor of three.
# The evidence is the likelihood averaged over the prior, and the vague story spends most of its
# prior on velocities that do not fit. This is Occam's razor. It also means that a Bayes factor near
# 1 can be turned round by a choice of prior.
#
# ### 3. Neither story is true

# %%
gassy, _ = earth(replace(beds["sand"], fluid=GAS), blanks).simulate(seed=1)
neither = weigh(beds, gassy.stacks)
print_factor(neither)
for name, result in neither.results.items():
    observed = result["observed_data"]["seismic"].std()
    expected = result["prior_predictive"]["seismic"].std("time")
    print(f"{name}: {(expected >= observed).mean():.1%} of its prior's traces are as strong")
print(workflows.diagnose(neither.results["sand"]))

# %% [markdown]
# The comparison is sure that the bed is brine sand, because that is the less bad of the two. Its
# probabilities must add up to one, even when no story is true. So check the winner against the data
# as well. Hardly any trace from either prior is as strong as this one, which says that a story is
# missing. `diagnose` does not notice, since a sand far out in its prior can still fit the trace.
# The report of `geozoo.write_report` gives a caution, as it also checks the data against the prior.
