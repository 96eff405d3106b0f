"""Score samples as they arrive, here from a file: python stream_chunks.py rest.edf"""

import sys

import mne

import rtmci

raw = mne.io.read_raw(sys.argv[1], verbose="error").pick("eeg")
microvolts = raw.get_data(units="uV")

screener = rtmci.Screener(raw.ch_names, raw.info["sfreq"], eyes="closed")
for start in range(0, microvolts.shape[1], 100):
    for update in screener.push(microvolts[:, start : start + 100]):
        print(f"{update.seconds:4.0f} s  provisional {update.score:.2f}")
result = screener.finish()
print(result.score, *result.reasons)
