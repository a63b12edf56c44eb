"""A synthetic line from a well, whose beds can be tilted and folded."""

import numpy as np
from scipy import ndimage

from geozoo.formats.export import write_csv
from geozoo.formats.segy_writer import write_segy
from geozoo.models.impedance.logs import interval_means
from geozoo.physics.band import noise_correlation
from geozoo.studies.tie import examples

TRACES, SPACING, LENGTH = 120, 25.0, 1500.0
AT_WELL = np.array([1700.0, 1950.0])
WINDOW = 1660, 2000
STUDY = f"""model = "impedance"
[seismic]
file = "{{name}}.sgy"
[inversion]
tie = "tie.toml"
window_ms = {list(WINDOW)}
net_sand_ms = [1780, 1860]
"""
HORIZON = """[[horizons]]
file = "{name}-{number}.csv"
"""


class Line:
    """The well is at the first trace, and each bed wanders from its log along the line."""

    def __init__(self, folder, seed, traces=TRACES):
        rng = np.random.default_rng(seed)
        self.folder = folder
        self.earth = examples.write_earth(folder, rng)
        (folder / "tie.toml").write_text(examples.EXAMPLES["well-tie"].study.read_text("utf-8"))
        self.x = 500_000 + SPACING * np.arange(traces)
        self.along = np.linspace(0, 1, traces)
        self.log_impedance = self._wandering(np.log(self.earth.vp * self.earth.density), rng)
        alike = noise_correlation(self.earth.wavelet.power, 4, examples.TIME.size)
        root = np.linalg.cholesky(alike + 1e-8 * np.eye(examples.TIME.size))
        self.noise = self.earth.truth["noise"] * rng.standard_normal((traces, len(root))) @ root.T

    def _wandering(self, log, rng):
        """Each step along the line mixes in the well's own layering, from other depths."""
        trend = ndimage.gaussian_filter1d(log, 800, mode="nearest")
        kept = np.exp(-SPACING / LENGTH)
        rows = [log - trend]
        for shift in rng.integers(log.size, size=self.x.size - 1):
            fresh = rng.choice([-1, 1]) * np.roll(rows[0], shift)
            rows.append(kept * rows[-1] + np.sqrt(1 - kept**2) * fresh)
        return trend + np.array(rows)

    def horizons(self, is_folded):
        """A row for each trace: 200 ms of tilt, a fold of 45 ms, and an interval that thickens."""
        relief = 200 * self.along - 45 * np.sin(2 * np.pi * self.along)
        return AT_WELL + is_folded * np.column_stack([relief, relief + 30 * self.along])

    def times(self, beds, is_folded):
        """Of these beds at each trace."""
        moves = self.horizons(is_folded) - AT_WELL
        return np.array([beds + np.interp(beds, AT_WELL, row) for row in moves])

    def write(self, name, is_folded, has_horizons=True, keys=""):
        """Returns the study file."""
        pairs = zip(self.times(self.earth.time, is_folded), self.log_impedance, strict=True)
        traces = [examples.synthetic(self.earth.wavelet, t, np.exp(row)) for t, row in pairs]
        number = np.arange(self.x.size)
        geometry = [0 * number + 1, number + 1, self.x, 0 * self.x + 6e6]
        path = self.folder / f"{name}.sgy"
        write_segy(path, traces + self.noise, examples.TIME, "Synthetic", geometry)
        well = [one[:1] for one in geometry]
        write_segy(self.folder / "trace.sgy", traces[:1] + self.noise[:1], examples.TIME, "", well)
        text = STUDY.format(name=name) + keys
        for number, time in enumerate(self.horizons(is_folded).T if has_horizons else []):
            columns = {"x (m)": self.x, "y (m)": geometry[3], "twt (ms)": time}
            write_csv(self.folder / f"{name}-{number}.csv", "Synthetic horizon", columns)
            text += HORIZON.format(name=name, number=number)
        study = self.folder / f"{name}.toml"
        study.write_text(text)
        return study

    def truth(self, time, is_folded):
        """The mean log impedance over each sample at these times, for each trace."""
        edges = np.r_[time - 2, time[-1] + 2]
        pairs = zip(self.times(self.earth.time, is_folded), self.log_impedance, strict=True)
        return np.array([interval_means(own, row, edges) for own, row in pairs])
