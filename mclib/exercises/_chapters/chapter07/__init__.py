"""Chapter 7: importance sampling."""

from .effective_size import EFFECTIVE_SIZE
from .log_evidence import LOG_EVIDENCE
from .normal_tail import NORMAL_TAIL
from .self_normalized import SELF_NORMALIZED

EXERCISES = (EFFECTIVE_SIZE, SELF_NORMALIZED, LOG_EVIDENCE, NORMAL_TAIL)
