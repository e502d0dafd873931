"""Model-X knockoffs for controlled variable selection, built on vine copulas."""
