from geozoo.studies.saturation.study import SaturationStudy

__all__ = ["SaturationStudy"]
