"""Print the diabetes data that scikit-learn ships (Efron, Hastie, Johnstone and Tibshirani, 2004) as CSV."""

import sys

from sklearn.datasets import load_diabetes

table = load_diabetes(as_frame=True, scaled=False).frame
table.rename(columns={"target": "progression"}).to_csv(sys.stdout, index=False)
