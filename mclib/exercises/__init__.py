"""Checking a solution to an exercise, and the parts from which one is built."""

from . import criteria
from .catalog import signatures
from .checking import check
from .criterion import Criterion, Slip
from .effort import simulates
from .model import Exercise
from .own import Question, define
from .probing import Malformed, draws, numbers, replicate
from .report import Finding, Report

__all__ = [
    "Criterion",
    "Exercise",
    "Finding",
    "Malformed",
    "Question",
    "Report",
    "Slip",
    "check",
    "criteria",
    "define",
    "draws",
    "numbers",
    "replicate",
    "signatures",
    "simulates",
]


def __dir__() -> list[str]:
    return __all__
