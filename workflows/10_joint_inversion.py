# %% [markdown]
# # Joint inversion: gravity and seismic times
#
# Gravity sees the whole basin, but cannot tell more fill from lighter fill. A seismic reflection
# gives a depth, but only where it was shot. A joint inversion is one earth with two likelihoods,
# and each data set then mends the other's weakness.

# %%
import os
import warnings

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pymc as pm

import geozoo
from geozoo import plots, workflows
from geozoo.models import basin

warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")  # about its own code
plt.rcParams["figure.constrained_layout.use"] = True
DRAWS = 50 if os.environ.get("GEOZOO_QUICK") else None

# %% [markdown]
# The synthetic basin has a contrast of -480 kg/m3, of which we know only that it lies between -700
# and -300. To keep to one idea, the model has no other geology: `residual_field=False`. Two sites
# on the flanks have the two-way time to basement, through fill of 2200 m/s.

# %%
layout = basin.Basin(
    basin.Stations(np.linspace(0, 4000, 17), noise=0.1),
    density=basin.Constant(pm.Uniform.dist(-700, -300)),
    cell_size=250,
    sites={"west": 1375, "east": 2625},
    residual_field=False,
)
x = layout.coords["x"]
bowl = 400 * np.exp(-(((x - 2000) / 900) ** 2))
problem, truth = layout.simulate(seed=1, depth=bowl, density_contrast=-480)

PICK_ERROR = 8  # ms
times = np.random.default_rng(1).normal(2000 * truth["site_depth"] / 2200, PICK_ERROR)
print("Two-way times in ms:", times.round())

# %% [markdown]
# ## Gravity alone
#
# The anomaly is nearly the contrast times the thickness. So the data fix that product, and the
# depth is hardly better known than the contrast.

# %%
alone = workflows.sample(problem.model(), seed=1, draws=DRAWS)
print(workflows.diagnose(alone))

# %% [markdown]
# ## One earth, two likelihoods
#
# Inside a `pm.Model`, `problem.model(name=...)` adds the basin as a part, whose variables take that
# name as a prefix. The seismic takes three more lines. A well nearby gives the velocity to 3%.
#
# Nobody has to choose a weight between the data sets. Each has its own stated noise, and that is
# its weight.


# %%
def joint(times, velocity=2200, velocity_error=0.03):
    with pm.Model() as model:
        valley = problem.model(name="valley")
        speed = pm.LogNormal("velocity", np.log(velocity), velocity_error)
        predicted = 2000 * valley["site_depth"] / speed
        pm.Normal("two_way_time", predicted, PICK_ERROR, observed=times, dims="valley::site")
    return model


def report(result):
    """Print the 90% intervals of the basin's part of a result."""
    for name, unit in {"max_depth": "m", "density_contrast": "kg/m3"}.items():
        low, high = result["posterior"][name].quantile([0.05, 0.95]).values
        print(f"  {name}: {low:.0f} to {high:.0f} {unit}, and truly {truth[name]:.0f}")


together = workflows.sample(joint(times), seed=1, draws=DRAWS)
print(workflows.diagnose(together))

results = {"Gravity alone": alone, "Joint": geozoo.part(together, "valley")}
for name, result in results.items():
    print(name)
    report(result)

# %% [markdown]
# Each dot is one draw. Gravity alone allows a long curve, and the times choose a piece of it. They
# say nothing of density by themselves, yet the contrast is now measured.

# %%
_, ax = plt.subplots(figsize=(7, 4))
for name, result in results.items():
    draws = az.extract(result, var_names=["density_contrast", "max_depth"])
    ax.plot(draws["density_contrast"], draws["max_depth"], ".", ms=2, label=name)
ax.plot(truth["density_contrast"], truth["max_depth"], "k*", ms=12, label="Truth")
ax.set(xlabel="Density contrast (kg/m³)", ylabel="Greatest depth (m)")
ax.legend()

# %% [markdown]
# With the contrast known, gravity carries the gain to the middle of the basin, where no seismic was
# shot.

# %%
_, axes = plt.subplots(2, figsize=(8, 6), sharex=True, sharey=True)
for ax, (name, result) in zip(axes, results.items(), strict=True):
    plots.section(result, ax=ax).set_title(name)
    ax.plot(x / 1000, -truth["depth"], "k--", label="truth")
    ax.legend()
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. There is no well, and the velocity is known only to 20%. How much of the gain is left?
# 2. The well misleads you, and you state 2700 m/s to 3%. What happens, and does anything warn you?
# 3. The eastern pick is of the wrong reflector, 100 ms too early. Does `diagnose` notice? Test
#    the ratio of the two picks against gravity alone, which needs no velocity.

# %% [markdown]
# ## Solutions
#
# ### 1. No well

# %%
result = workflows.sample(joint(times, velocity_error=0.2), seed=1, draws=DRAWS)
print(workflows.diagnose(result))
report(geozoo.part(result, "valley"))

# %% [markdown]
# Most is lost. Gravity gives the contrast times the depth, and the times give the depth over the
# velocity. That is two numbers for three unknowns, so the scale comes from the priors. A joint
# inversion gains only as much as is known of the link between its data.
#
# ### 2. A wrong velocity

# %%
result = workflows.sample(joint(times, velocity=2700), seed=1, draws=DRAWS)
print(workflows.diagnose(result))
report(geozoo.part(result, "valley"))

# %% [markdown]
# The basin is deeper and its contrast weaker, and both intervals miss the truth. Nothing warns,
# because the wrong velocity only chooses another piece of the curve that gravity allows. The narrow
# interval rests on the stated velocity, so report that with it.
#
# ### 3. A wrong pick

# %%
mispicked = times - [0, 100]
result = workflows.sample(joint(mispicked), seed=1, draws=DRAWS)
print(workflows.diagnose(result))

depths = alone["posterior"]["site_depth"]
low, high = (depths.sel(site="east") / depths.sel(site="west")).quantile([0.005, 0.995]).values
print(f"East over west, by gravity alone: {low:.2f} to {high:.2f}, with 99% probability")
print(f"The right picks give {times[1] / times[0]:.2f}.")
print(f"The wrong ones give {mispicked[1] / mispicked[0]:.2f}.")

# %% [markdown]
# It does not. The joint fit bends the basin and shares out the misfit, and two picks are too few
# for its test of fit. But gravity knows the basin's shape whatever the contrast, and the wrong
# picks lie far outside what it allows. Before you join two data sets, see whether one predicts the
# other.
