"""Try the shipped model, then train one: python train_and_evaluate.py COHORT PATIENTS CONTROLS"""

import sys

import rtmci

cohort, patients, controls = sys.argv[1:]

shipped = rtmci.evaluate(cohort, model="slowing", positive=patients, negative=controls)
print("Shipped:", shipped.auc, shipped.intervals["auc"], *shipped.warnings)

model = rtmci.train(cohort, method="slowing", positive=patients, negative=controls, name="site")
print(model.evaluation)  # nested: each person is scored by a model that never saw them
print(model.save("site.rtmci"))
