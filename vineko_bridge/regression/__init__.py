"""The ordinary regression that a paper reports: its terms, its fit, its check, and its table."""

from .analysis import PROMISING, Analysis
from .display import Line, lines_of
from .fitted import MISSES, Regression
from .formula import Baselines, Formula, Term, check_baselines, predictors
from .hazards import CLEARLY_BELOW
from .legend import ERRORS, legend, regression_words, why_not_all
from .likelihood import OnePredictor
from .maximum import find_maximum, firth_score
from .survival import SurvivalCurve
from .table import Per, check_per, tidy
from .wording import Scale, number_text, p_phrase, p_text, q_text
