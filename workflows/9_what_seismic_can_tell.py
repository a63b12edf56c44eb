# %% [markdown]
# # What can a trace tell about impedance?
#
# Seismic has no low frequencies and no high ones. An inversion that draws one impedance curve hides
# that. Here the posterior shows what the trace adds to the well's trend, and what it cannot.

# %%
import os
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

import geozoo
from geozoo.models.impedance import Impedance
from geozoo.models.layered import Stack, Wavelet

plt.rcParams["figure.constrained_layout.use"] = True
PROSPECTS = 3 if os.environ.get("GEOZOO_QUICK") else 20

# %% [markdown]
# The example `impedance-line` has a synthetic well, with beds of soft sand in shale. Its prior
# takes the well's trend, spread and autocovariance, and none of its beds. From that prior we
# simulate a prospect, with the same kind of rocks in other beds.

# %%
example = geozoo.load_example("impedance-line", seed=1).problem
blank = Stack(np.arange(1500, 2150, 4.0), wavelet=Wavelet.ricker(30), noise=0.01)
layout = Impedance(blank, example.prior, window=(1680, 1980), facies=example.facies)
problem, truth = layout.simulate(seed=1)
print(problem)

# %% [markdown]
# The model of impedance is linear and Gaussian, so `solve` gives its posterior exactly, with no
# sampling.

# %%
found = problem.solve()
time = found["time"].values
mean = found["log_impedance"]
reach = 1.645 * found["log_impedance_sd"]
cells = truth["impedance"]["cell"].values
trend = problem.prior.mean(time)

_, (upper, lower) = plt.subplots(2, 1, sharex=True, figsize=(9, 5.5))
upper.fill_between(time, np.exp(mean - reach) / 1e6, np.exp(mean + reach) / 1e6, alpha=0.3)
upper.plot(time, np.exp(mean) / 1e6, label="posterior, with its 90% interval")
upper.plot(time, np.exp(trend) / 1e6, "--", color="grey", label="the well's trend")
upper.step(cells, truth["impedance"] / 1e6, "k", where="mid", lw=0.6, label="truth")
upper.set(ylabel="Impedance (km/s g/cm³)", xlim=problem.window)
lower.fill_between(cells, truth["sand"], color="gold", step="mid", label="true sand")
lower.plot(time, found["sand_probability"], label="chance of sand")
lower.set(xlabel="Two-way time (ms)", ylabel="Probability")
for ax in (upper, lower):
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False)

# %% [markdown]
# The trace finds the beds of 5 to 20 ms. It blurs the thinnest, and cannot place them. It has no
# hold on the slow changes either, so those come from the well's trend, and the interval stays wide.
#
# ## What a small mis-tie costs
#
# Suppose that the trace is 4 ms later than we think. One trace is too few to count on, so we
# simulate 20 prospects. An inversion that ignores the delay has larger errors than it admits. One
# that is told of the doubt gives wider intervals, which hold the truth more often.


# %%
def in_samples(fine):
    """The mean of the two cells in each 4 ms sample, which is what the posterior describes."""
    return np.mean([np.interp(time + step, cells, fine) for step in (-1, 1)], axis=0)


prospects = [layout.simulate(seed=seed) for seed in range(PROSPECTS)]
traces = np.array([one.stack.amplitude for one, _ in prospects])
true_logs = np.array([in_samples(np.log(known["impedance"])) for _, known in prospects])
late = np.roll(traces, 1, axis=1)
cases = {"tied": (traces, 0), "mis-tied": (late, 0), "mis-tied, and told so": (late, 4)}
for name, (amplitudes, doubt) in cases.items():
    stack = replace(problem.stack, timing_uncertainty=doubt)
    again = replace(problem, stack=stack, facies=None).solve(amplitudes)
    miss = again["log_impedance"] - true_logs
    inside = (abs(miss) < 1.645 * again["log_impedance_sd"]).mean()
    print(f"{name}: RMS error {np.sqrt((miss**2).mean()):.3f}, {inside:.0%} in the 90% interval")
plt.show()

# %% [markdown]
# On real data, `geozoo crossvalidate` on a tie makes this test with the well's own hidden logs.
#
# ## Exercises
#
# 1. Start from `Wavelet.ormsby(8, 12, 40, 50)`, and add an octave at the low end, or one at the
#    high end. Which narrows the interval more?
# 2. Give the sand a quarter of its contrast in impedance, and simulate again. What is left of the
#    chance of sand?
# 3. Divide the noise by ten. Does the interval shrink tenfold?

# %% [markdown]
# ## Solutions
#
# ### 1. More bandwidth


# %%
def spread(stack):
    """The posterior sd of log impedance, as a mean over the window."""
    synthetic, _ = replace(layout, stack=stack, facies=None).simulate(seed=1)
    return float(synthetic.solve()["log_impedance_sd"].mean())


bands = {"narrow": (8, 12, 40, 50), "lower": (4, 6, 40, 50), "higher": (8, 12, 80, 100)}
for name, corners in bands.items():
    print(f"{name}: sd {spread(replace(blank, wavelet=Wavelet.ormsby(*corners))):.3f}")

# %% [markdown]
# The two help about equally here, and neither helps much. The low octave adds only about 5 Hz, and
# the high one adds 45 Hz, so hertz for hertz the low frequencies are worth far more. Most of the
# variance of impedance is in its slow changes.
#
# ### 2. A sand that hardly differs

# %%
for share in (1, 0.25):
    facies = replace(layout.facies, contrast=share * layout.facies.contrast)
    changed = replace(layout, facies=facies)
    drawn = [changed.simulate(seed=seed) for seed in range(PROSPECTS)]
    chance = np.array([one.solve()["sand_probability"] for one, _ in drawn])
    sand = np.array([in_samples(known["sand"]) for _, known in drawn])  # each sample's share
    in_sand = np.average(chance, weights=sand)
    elsewhere = np.average(chance, weights=1 - sand)
    means = f"{in_sand:.0%} in sand, {elsewhere:.0%} elsewhere"
    print(f"{share:.0%} of the contrast: the mean chance is {means}")
print(f"Sand is {sand.mean():.0%} of the rock.")

# %% [markdown]
# Little is left. The chance in sand falls by half, and both figures move towards the share of
# sand in the rock. Seismic sees impedance, so it finds sand only as far as sand differs in that.
#
# ### 3. Less noise

# %%
for noise in (0.01, 0.001):
    print(f"noise {noise}: sd {spread(replace(blank, noise=noise)):.3f}")

# %% [markdown]
# No, it shrinks by less than a fifth. What is left lies at frequencies that the wavelet hardly
# holds, and less noise widens the usable band only a little. Only the prior speaks for those
# scales.
