from .samplers import *
from .samplers import __all__
