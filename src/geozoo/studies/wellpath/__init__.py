from geozoo.studies.wellpath.study import WellPathStudy

__all__ = ["WellPathStudy"]
