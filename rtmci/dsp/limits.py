"""The limits by which the cleaning judges signal, each with its unit and its reason.

Limits are ratios between channels or over time, so an amplifier's gain changes no decision. A frame
lasts one second. The limits that a model may choose are in ``settings.py``.
"""

#: Hz. Signal is judged on a copy at this rate, so that the stream's own rate changes nothing.
ANALYSIS_RATE = 96

# Faulty electrodes

#: Seconds. No living signal holds one value for so long.
FLAT_SECONDS = 0.2
#: Share of the median channel's power. Even an electrode beside the reference has more.
FLAT_POWER = 0.01
#: Share of a frame's samples at its highest or lowest value. Unclipped, there are one or two.
CLIPPED_SHARE = 0.12
#: µV from zero. It only chooses the word: a flat channel beyond it is at the end of its range.
RAIL_MICROVOLTS = 3000.0
#: Share of the power by which neighbours usually differ. Only gel makes two electrodes so alike.
BRIDGED_POWER = 0.01
#: Share of the usual power that the neighbours may put at a flat site for it to be the reference.
#: References mostly lie on the midline, so less evidence will do there.
REFERENCE_POWER, MIDLINE_REFERENCE_POWER = 0.5, 0.75
#: Hz. Noise is sought on either side of the alpha band, since strong alpha is no artefact.
MOVEMENT_BAND, MUSCLE_BAND = (1.5, 4.5), (24.0, 30.0)
#: Frames that an electrode's usual level needs, and the most over which it is taken.
WARM_UP_FRAMES, HISTORY_FRAMES = 8, 60

# Slow waves of the brain, which are never an artefact

#: Hz. Delta and theta; the band below, where movement, sweat and blinks are strongest; and above.
SLOW_WAVE_BAND, BELOW_DELTA_BAND, ABOVE_THETA_BAND = (1.7, 7.0), (0.3, 1.0), (7.3, 13.0)
#: Times the power below delta. A blink or a jolt has about as much in either band.
RHYTHMIC_RATIO = 3.0
#: Degrees from an electrode: as far as the next ones of the 10-20 system lie.
NEIGHBOUR_DEGREES = 52.0
#: A neighbour follows a wave if they correlate so well, which chance seldom brings about.
FIELD_CORRELATION = 0.7
#: Share of the wave's amplitude that it must show, too. The eyes' own field falls below half.
FIELD_SHARE, FIELD_SHARE_OVER_EYES = 0.1, 0.5

# Eye movements

#: Standard deviations of an eye channel. Background EEG almost never deflects so far.
EYE_EVENT_SDS = 4.5
#: Times the scalp's level. Without this cap, blinks that never stop would pass for the usual level.
EYE_LEVEL_CAP = 2.0
#: Seconds on either side of a deflection that are regressed, and over which that fades: a blink.
EYE_HOLD_SECONDS, EYE_FADE_SECONDS = 0.35, 0.3

# Lines of interference

#: Frames in which lines are sought, at least and at most. The search is repeated after the least.
LINE_LEAST_FRAMES, LINE_MOST_FRAMES = 8, 24
#: Hz. A steady peak here may be the person's own rhythm, so it needs more evidence.
ALPHA_BAND = (7.0, 13.5)
#: dB over its flanks, on average or in one channel. A lower peak is not examined.
LINE_PEAK_DB, LINE_LOCAL_PEAK_DB = 2.5, 8.0
#: dB in two frames. An alpha peak that changes by more in every channel is a rhythm.
ALPHA_WAXING_DB = 3.5
#: A line's change in two frames, in log amplitude and Hz. A brain rhythm changes more.
LINE_INSTABILITY, ALPHA_LINE_INSTABILITY = 0.06, 0.04
#: Times those limits for a line that was found before, so that it is not lost and found by turns.
KNOWN_LINE_FACTOR = 1.6
#: The same measure. A line so steady is remembered while it comes and goes.
CERTAIN_LINE_INSTABILITY = 0.025
#: Share of the limit, by the frames seen: over few frames a rhythm can be steady by chance.
LINE_LIMIT_SHARES = {LINE_MOST_FRAMES: 1.0, 16: 0.75, LINE_LEAST_FRAMES: 0.4}
#: Hz. Fleeting lines below the first are mostly the pulse's harmonics, and lines above the second
#: reach no shipped eyes-closed index, so the operator is not asked to look for their cause.
PULSE_HZ, HIGHEST_REPORTED_HZ = 3.6, 30.0
#: Frames that a line must have been taken out of for the result to name it.
REPORTED_LINE_FRAMES = 20

# The state of the rest

#: Used frames after which the baseline is made again. The last one stays.
BASELINE_FRAMES = (30, 45, 60)
#: Frames in a running mean, whose least wakeful fifth in the baseline is what counts as awake.
BASELINE_SMOOTHING_FRAMES = 5
#: Correlation with the electrodes' nearness. A frame with less is not from a head, and no baseline.
BASELINE_LEAST_FIT = 0.3
#: dB seconds of evidence that decide, and the most frames that wait for a decision.
DECISIVE_EVIDENCE, MOST_HELD_FRAMES = 25.0, 20
#: dB that one frame may count for and against a change, so that a decision takes some seconds.
FRAME_EVIDENCE = (-8.0, 6.0)
#: dB by which the posterior rhythm must fall on both sides for open eyes, less this for a blink.
RHYTHM_FALL_DB, BLINK_DB = 5.0, 9.0
#: dB. Drowsiness needs both: that alpha fades, and that theta rises or the eyes roll.
DROWSY_ALPHA_DB, DROWSY_THETA_DB = 1.5, 0.5
#: dB by which theta must rise for drowsiness with open eyes, which leave no alpha to fade.
OPEN_THETA_DB = 5.0
#: Share of the usual similarity of the channels' correlations to the baseline's. With less, they
#: are other channels. The correlations of fewer than so many channels say too little.
MONTAGE_SIMILARITY, MONTAGE_LEAST_CHANNELS = 0.45, 6

# Slowing of the background

#: Electrodes. With fewer, a field over the head cannot be seen, and only marked slowing counts.
FULL_CAP = 15
#: A page has the level that seven of its ten windows reach, which no jolt of 5 s or less raises.
PAGE_QUANTILE = 0.35
#: Correlation with the most alike neighbour. Electrodes that drift apart stay under 0.3.
PAGE_FIELD = 0.5
#: Times the power from 0.5 to 1 Hz that artefact may add from 1.5 to 7 Hz. A contact that drifts as
#: a random walk adds 1.0. Less is deducted from waves with a field all over the head, and more at
#: an electrode without a neighbour to show one.
DEDUCTED, DEDUCTED_WITH_FIELD, DEDUCTED_IF_ISOLATED = 1.6, 0.6, 3.0
#: Times its power at 1 Hz that such a walk has from 0.5 to 1 Hz. Any more is too slow to matter.
WALK_BELOW_DELTA = 2.5
#: dB of slow power over faster: shares of 0.72 and 0.83. Healthy people stay under about 2 dB.
SLOW_DB, MARKED_DB = 4.0, 7.0
#: dB over 1 µV². Marked slowing has 11 µV RMS, beyond drowsiness. From 25 µV it need only be slow,
#: since spikes that go with it add faster power.
LOUD_DB, VERY_LOUD_DB = 21.0, 28.0
#: dB. A focus has twice the median electrode's slow amplitude, and more slow power than faster.
FOCAL_DB, FOCAL_SLOW_DB = 6.0, 2.0
#: dB by which a one-sided focus exceeds the other side, and the eyes' field falls behind them.
ONE_SIDED_DB, EYES_FIELD_DB = 4.0, 6.0
#: Hz. A steady rhythm below this may be rhythmic delta, and cannot be put down to equipment.
BRAIN_LINE_HZ = 4.0

# The operator's electrode check

#: µV RMS, of signal and of mains hum. These catch a fault that all electrodes share.
SILENT_MICROVOLTS, LOUD_MICROVOLTS, HUM_MICROVOLTS = 0.1, 100.0, 30.0
