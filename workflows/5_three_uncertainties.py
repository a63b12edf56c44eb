# %% [markdown]
# # Swarm, linearisation and posterior
#
# Three things are called uncertainty: the models that fit well enough, an ellipse about the best
# one, and the posterior. With two parameters we can draw all three.

# %%
import os
from dataclasses import replace

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pytensor.tensor as pt

from geozoo import workflows
from geozoo.models.saturation import Saturation

plt.rcParams["figure.constrained_layout.use"] = True
DRAWS = 50 if os.environ.get("GEOZOO_QUICK") else None

# %% [markdown]
# The curve is $y = \alpha (1 - e^{-\beta x})$. Our synthetic readings stop well before it levels
# off, so they give its first slope, $\alpha \beta$, much better than either factor.

# %%
layout = Saturation(np.linspace(0.5, 10, 20), noise=0.7, alpha=(5, 80), beta=(0.01, 0.3))
problem, truth = layout.simulate(seed=1, alpha=20, beta=0.1)
model = problem.model()

_, ax = plt.subplots(figsize=(7, 3))
ax.plot(problem.x, problem.y, "o", label="readings")
ax.plot(problem.x, truth["curve"], "k--", label="truth")
ax.set(xlabel="x", ylabel="y")
ax.legend()

# %% [markdown]
# A swarm keeps every model it tries. Those within a tolerance make a region of equivalence.
# ArviZ draws how they are spread, with a bar under the middle 90% of them.

# %%
swarm = workflows.swarm(model, norm=2, member="CP", particles=100, iterations=60, seed=1)
region = swarm.region(tolerance=0.1)
print(swarm)
no_text = {"point_estimate_text": False}
az.plot_dist(region, group="equivalence", var_names=["alpha", "beta"], ci_prob=0.9, visuals=no_text)

# %% [markdown]
# Linearising replaces the curve by its tangent at the mode, which makes the posterior Gaussian.


# %%
def ellipse(model):
    linear = workflows.linearise(model)
    pair = pt.stack([model["alpha"], model["beta"]])
    rng = np.random.default_rng(1)
    return rng.multivariate_normal(linear.value(pair), linear.covariance(pair), 2000).T


# %% [markdown]
# NUTS samples the posterior itself. In each panel below, a dot is one model and the star is the
# truth.


# %%
def pairs(group):
    return [group[name].values.ravel() for name in ("alpha", "beta")]


def draw_all(region, model, idata):
    clouds = {
        "swarm": pairs(region["equivalence"]),
        "linearised": ellipse(model),
        "posterior": pairs(idata["posterior"]),
    }
    _, axes = plt.subplots(1, 3, figsize=(9, 3.2), sharex=True, sharey=True)
    for ax, (name, (alpha, beta)) in zip(axes, clouds.items(), strict=True):
        ax.plot(alpha, beta, ".", ms=2)
        ax.plot(truth["alpha"], truth["beta"], "k*")
        ax.set(title=name, xlabel="alpha")
        print(f"{name}: the middle 90% of alpha is", np.quantile(alpha, [0.05, 0.95]).round(1))
    axes[0].set_ylabel("beta")


options = {"seed": 1, "draws": DRAWS, "target_accept": 0.95}
idata = workflows.sample(model, **options)
print(workflows.diagnose(idata))
draw_all(region, model, idata)
plt.show()

# %% [markdown]
# The ellipse cannot bend. The swarm can, but it crowds where its leader is, so its histogram is no
# probability.
#
# ## Exercises
#
# 1. Change the swarm's `member` and `iterations`. Which of its figures move, and which stay?
# 2. Extend `x` to 40. Which of the three agree now?
# 3. Change the swarm's `tolerance`. Is there one that is right?

# %% [markdown]
# ## Solutions
#
# ### 1. Other swarms

# %%
for member, iterations in [("CP", 60), ("CP", 200), ("GPSO", 60), ("PP", 60)]:
    search = {"member": member, "particles": 100, "iterations": iterations}
    other = workflows.swarm(model, norm=2, seed=1, **search).region(tolerance=0.1)
    alpha, _ = pairs(other["equivalence"])
    least, low, high, most = np.quantile(alpha, [0, 0.05, 0.95, 1])
    spread = f"{least:.1f} to {most:.1f}, middle 90% {low:.1f} to {high:.1f}"
    print(f"{member}, {iterations} iterations: alpha {spread}")

# %% [markdown]
# The ends of the region hardly move, since they belong to the misfit and the tolerance. The middle
# 90% belongs to the search. It shrinks as the swarm runs on, because the particles gather at the
# best model, and it is always far narrower than the posterior's.
#
# ### 2. Readings that reach the plateau

# %%
longer, _ = replace(layout, x=np.linspace(2, 40, 20)).simulate(seed=1, alpha=20, beta=0.1)
full = longer.model()
found = workflows.swarm(full, norm=2, member="CP", particles=100, iterations=60, seed=1)
draw_all(found.region(tolerance=0.1), full, workflows.sample(full, **options))
plt.show()

# %% [markdown]
# The linearisation and the posterior now agree, because the curve is nearly linear in its
# parameters over so small a range. The swarm's region is now the widest of the three. Its tolerance
# is still a tenth of the readings, which have grown while their noise has not.
#
# ### 3. The tolerance

# %%
posterior_alpha, _ = pairs(idata["posterior"])
for tolerance in (0.097, 0.1, 0.11, 0.15):
    alpha, _ = pairs(swarm.region(tolerance=tolerance)["equivalence"])
    held = np.mean((posterior_alpha >= alpha.min()) & (posterior_alpha <= alpha.max()))
    print(f"{tolerance}: alpha {alpha.min():.1f} to {alpha.max():.1f}, {held:.0%} of the posterior")

# %% [markdown]
# A small change of tolerance takes the region from a part of the posterior to nearly all of it.
# Some value matches any interval that you like, but it takes the posterior to find that value, and
# exercise 2 shows that it would not carry over to other data.
