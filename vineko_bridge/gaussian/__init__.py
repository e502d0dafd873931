from .matrices import checked_correlation
