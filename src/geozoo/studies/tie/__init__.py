from geozoo.studies.tie.study import TieStudy

__all__ = ["TieStudy"]
