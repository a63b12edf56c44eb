from geozoo.studies.basin.study import BasinStudy

__all__ = ["BasinStudy"]
