"""Whole studies: many beats, or many drawn geometries, locally or on a Dask cluster."""

from pericard.study.batch import run_study
from pericard.study.cases import Case
from pericard.study.spread import Sensitivity, sensitivity

__all__ = ["Case", "Sensitivity", "run_study", "sensitivity"]
