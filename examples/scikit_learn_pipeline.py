"""Your own classifier on rtmci's features: python scikit_learn_pipeline.py TABLE.csv

The table has the columns file, participant and label.
"""

import csv
import sys
from pathlib import Path

from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedGroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import rtmci

table = Path(sys.argv[1])
rows = list(csv.DictReader(table.read_text(encoding="utf-8-sig").splitlines()))
files = [table.parent / row["file"] for row in rows]
labels, people = ([row[column] for row in rows] for column in ("label", "participant"))

features = rtmci.FeatureExtractor("slowing", eyes="closed")
model = make_pipeline(features, StandardScaler(), LogisticRegression())
folds = StratifiedGroupKFold(4)  # a person's recordings stay together
print(
    "AUC", cross_val_score(model, files, labels, groups=people, cv=folds, scoring="roc_auc").mean()
)
