"""The keys of the study file, format 1. docs/study-file.md says what they mean."""

from psa.study.schema.analysis import Analysis
from psa.study.schema.cluster import Cluster
from psa.study.schema.curves import Curve, Waning
from psa.study.schema.inputs import MatrixFile, Parameter, ParameterFile, ParameterFiles, TableSpec
from psa.study.schema.models import BranchSpec, Event, ModelSpec, Mortality, OutcomeSpec, StateSpec, Weights
from psa.study.schema.study_file import FORMAT, StudyFile

__all__ = [
    "FORMAT",
    "Analysis",
    "BranchSpec",
    "Cluster",
    "Curve",
    "Event",
    "MatrixFile",
    "ModelSpec",
    "Mortality",
    "OutcomeSpec",
    "Parameter",
    "ParameterFile",
    "ParameterFiles",
    "StateSpec",
    "StudyFile",
    "TableSpec",
    "Waning",
    "Weights",
]
