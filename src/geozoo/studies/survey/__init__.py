from geozoo.studies.survey.study import SurveyStudy

__all__ = ["SurveyStudy"]
