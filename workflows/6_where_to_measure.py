# %% [markdown]
# # Where to measure next
#
# In a linear problem, how much a measurement narrows the posterior does not depend on what it
# reads. So measurements can be ranked before anyone pays for them.

# %%
import os

import arviz as az
import matplotlib.pyplot as plt
import numpy as np

from geozoo import plots, workflows
from geozoo.models.linear import SourceHistory

plt.rcParams["figure.constrained_layout.use"] = True
DRAWS = 50 if os.environ.get("GEOZOO_QUICK") else None

# %% [markdown]
# A pollutant leaked at some time in the last 300 days. We simulate a leak of 50 units, and what
# four wells downstream read today. The plot shows what these synthetic readings leave unknown about
# the total, with a bar under its 90% interval. The prior is Gaussian, which keeps the problem
# linear, but also allows totals below zero.

# %%
aquifer = {"elapsed": 300, "velocity": 1, "diffusion": 1}
prior = {"prior_sd": 1, "correlation_time": 15, "steps": 50}
layout = SourceHistory([40, 90, 140, 250], noise=0.03, **aquifer, **prior)
leak = np.exp(-(((layout.time - 180) / 20) ** 2) / 2)
problem, truth = layout.simulate(seed=1, source=leak)
print(f"The true total is {truth['total_release']:.0f}.")

model = problem.model()
idata = workflows.sample(model, seed=1, draws=DRAWS)
az.plot_dist(idata, var_names="total_release", ci_prob=0.9)

# %% [markdown]
# A candidate is anything that the model can predict. The best place depends on what you want to
# know: the whole history, or only its total. Each curve is the variance that one new well would
# remove, and the numbered dots are the best set of three.

# %%
linear = workflows.linearise(model)
places = np.arange(5.0, 330, 5)
predicted = problem.forward(places) @ model["source"]
wells = workflows.Candidates(predicted, noise=0.03)
_, axes = plt.subplots(2, figsize=(8, 6), sharex=True)
for ax, target in zip(axes, ("source", "total_release"), strict=True):
    design = workflows.Design(linear, "A", targets=target)
    best = design.choose(wells, 3)
    plots.design_map(design.rank(wells), positions=places, chosen=best, ax=ax).set_title(target)
    print(f"Best three for {target}:", places[best["index"].values])
plt.show()

# %% [markdown]
# The best three are not the three best, which stand side by side and say the same thing.
#
# Variance is not money. Say that cleaning up costs 100, and avoids a fine of 2 for each unit
# released. A well is worth only what it adds by changing that decision. This uses the posterior's
# draws, so it serves for any model: for a sand, pass `Layered.synthetic` traces of the better
# seismic, and the payoff of drilling.

# %%
posterior = idata["posterior"]
readings = posterior["source"].values.reshape(-1, 50) @ problem.forward([190, 290]).T


def print_value(cost):
    payoff = 2 * posterior["total_release"] - cost
    worth = workflows.value_of_information(readings, 0.03, payoff, seed=1)
    print(f"Cleaning up now is expected to gain {worth['expected_payoff']:.1f}.")
    print(f"Wells at 190 and 290 m are worth {worth['value']:.1f} +- {worth['error']:.1f}.")
    print(f"The chance that they change the decision is {worth['chance_of_changing']:.0%}.")
    print(f"Knowing the total exactly would be worth {worth['perfect']:.1f}.")


print_value(cost=100)

# %% [markdown]
# ## Exercises
#
# 1. Give the wells `cost=1 + places / 100`, and choose for the total with `budget=6`.
# 2. Which existing well could best be spared? Look at `design.worth()`.
# 3. Make the clean-up cost 10. The two wells narrow the total just as much: what are they worth?

# %% [markdown]
# ## Solutions
#
# ### 1. A budget

# %%
design = workflows.Design(linear, "A", targets="total_release")
priced = workflows.Candidates(predicted, noise=0.03, cost=1 + places / 100)
for name, chosen in {
    "best three": design.choose(wells, 3),
    "within budget": design.choose(priced, budget=6),
}.items():
    at = places[chosen["index"].values]
    left = np.sqrt(chosen["value"].values[-1])
    print(f"{name}: {at} m, at a cost of {(1 + at / 100).sum():.2f}, leave an sd of {left:.1f}")

# %% [markdown]
# The best three cost over 8, so the budget rules them out. The choice keeps the two that matter
# most, near 190 m and near the source. It gives up the dear well beyond 300 m for a cheap one, and
# leaves a wider spread. The search is greedy with exchanges, so its set is good but need not be the
# best.
#
# ### 2. The well to spare

# %%
for distance, rise in zip(problem.distance, design.worth().values, strict=True):
    print(f"Without the well at {distance:.0f} m, the total's variance rises by {rise:.0f}.")

# %% [markdown]
# The well at 90 m, which has a neighbour 50 m away on each side. The one at 250 m is missed most,
# since no other well sees the early release. The readings play no part in this: only the wells'
# places and their noise do.
#
# ### 3. A cheap clean-up

# %%
print_value(cost=10)

# %% [markdown]
# They are worth about an eighth as much. A cheap clean-up pays under nearly any total, so the
# readings would seldom change the decision. Data have value only through what you would do
# differently.
