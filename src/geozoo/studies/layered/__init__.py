from geozoo.studies.layered.study import LayeredStudy

__all__ = ["LayeredStudy"]
