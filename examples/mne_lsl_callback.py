"""Score an LSL stream through mne-lsl: python mne_lsl_callback.py STREAM_NAME SECONDS"""

import sys
import time

from mne_lsl.stream import StreamLSL

import rtmci

stream = StreamLSL(bufsize=10, name=sys.argv[1]).connect(timeout=20)
screener = rtmci.Screener(stream.info, eyes="closed", on_update=lambda update: print(update.score))
stream.add_callback(screener)
time.sleep(float(sys.argv[2]))
stream.disconnect()
result = screener.finish()
print(f"After {result.seconds:.0f} s:", result.score, *result.reasons)
