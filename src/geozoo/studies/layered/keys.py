"""The sections of a layered study."""

from typing import Any

from pydantic import Field, NonNegativeFloat, PositiveFloat

from geozoo.errors import require
from geozoo.models.layered import Fluid, Sand, Shale, Trend
from geozoo.studies.keys import Pair, Section
from geozoo.studies.seismic import TraceKeys
from geozoo.studies.volumes import WaveletKeys


class Prior(Section):
    mean: float
    sd: NonNegativeFloat


class TrendKeys(Prior):
    slope: float = 0.0


def numbers(prior: Prior | float | None) -> Any:
    return tuple(dict(prior).values()) if isinstance(prior, Prior) else prior


class FluidKeys(Section):
    density_kg_m3: float
    modulus_gpa: float

    def build(self) -> Fluid:
        return Fluid(self.density_kg_m3, self.modulus_gpa)


class RockKeys(Section):
    vp_m_s: TrendKeys | float
    vs_m_s: TrendKeys | float | None = None
    density_kg_m3: TrendKeys | float | None = None
    porosity: TrendKeys | float | None = None
    reference_depth_m: float | None = None
    correlation: float = Field(0, ge=0, le=1)
    grain_density_kg_m3: float = 2650
    grain_modulus_gpa: float = 37

    def build(self, brine: Fluid) -> Sand | Shale:
        require(
            (self.porosity is None) != (self.density_kg_m3 is None),
            "give porosity for a sand or density_kg_m3 for a shale, and not both.",
        )
        vp: Trend = numbers(self.vp_m_s)
        shared = {
            "vs": numbers(self.vs_m_s),
            "reference_depth": self.reference_depth_m,
            "correlation": self.correlation,
        }
        if self.porosity is None:
            return Shale(vp, density=numbers(self.density_kg_m3), **shared)
        grains: dict[str, Any] = {
            "grain_density": self.grain_density_kg_m3,
            "grain_modulus": self.grain_modulus_gpa,
        }
        return Sand(vp, porosity=numbers(self.porosity), brine=brine, **grains, **shared)


class LayerKeys(Section):
    name: str = Field(min_length=1)
    top_ms: Prior | float | None = None
    top_depth_m: Prior | float | None = None
    thickness_m: Prior | float | None = None
    net_to_gross: Prior | float = 0.0
    shale: str = "shale"
    sand: str = "sand"
    fluid: str = "brine"
    saturation: float = Field(0.8, ge=0, le=1)


class StackKeys(TraceKeys, WaveletKeys):
    tie: str | None = None
    scale: PositiveFloat = 1.0
    scale_uncertainty_percent: float | None = Field(None, ge=0, le=100)


class InversionKeys(Section):
    window_ms: Pair[float] | None = None
    depth_m: float | None = None
    tie: str | None = None


class DecisionKeys(Section):
    layer: str | None = None
    net_sand_m: PositiveFloat
    fluid: str | None = None
    confidence_percent: float = Field(90, gt=1, lt=100)


class WedgeKeys(Section):
    thickest_m: float = Field(gt=0, le=500)
    layer: str | None = None
    bias_m: NonNegativeFloat = 0
    thickness_m: list[PositiveFloat] = Field(default_factory=list, max_length=50)
