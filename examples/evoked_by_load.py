"""The P3 at each load of a simulated session: python evoked_by_load.py SESSION

Make one with: rtmci simulate study --people 1 --cap cap30
"""

import sys

import rtmci

epochs = rtmci.read_epochs(sys.argv[1], ["sample", "probe"], tmin=-0.2, tmax=0.8)
reported = rtmci.score(sys.argv[1]).task_eeg["evoked"]
epochs.set_eeg_reference(reported["p3"]["reference"], verbose="error")
for load, responses in reported["by_load"].items():
    evoked = epochs[f"load_{load}"].average(reported["p3"]["sites"])
    p3 = evoked.crop(0.28, 0.6).get_data(units="uV").mean()
    print(f"{load} shapes: {p3:.2f} µV in MNE, {responses['p3']['mean']:.2f} µV in the report")
