"""Score one recording and write its report: python score_recording.py rest.edf"""

import sys

import rtmci

result = rtmci.score(sys.argv[1], eyes="closed", age=72)
if result.score is None:
    print("No score:", *result.reasons)
else:
    print(f"{result.score:.2f}, flagged: {result.flagged}, borderline: {result.borderline}")
print(result.write_report("report.html"))
