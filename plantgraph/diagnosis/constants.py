"""The numbers that several steps of the diagnosis assume, each with its reason.

Sizes are shares of a reading. The priors of a cause or a shape, and the limits of a screening rule, stand in
its own file.
"""

# Time

# Samples are taken by the week. A record too short to have many weeks is taken step by step.
WINDOW_DAYS, LEAST_WEEKS = 7, 8
# Beyond so many readings the windows grow by whole weeks, which keeps the time that a check takes in bounds.
READINGS_PER_WEEKLY_WINDOW = 1_000_000
# Faults of up to so many windows are scanned as a whole. A longer one shows by its two jumps.
LONGEST_BOX = 20
# The slopes of a nonlinear balance are smoothed over so many windows.
SMOOTHING_WINDOWS = 13
# Two faults whose starts, or whose ends, are at most so many days apart may be one event.
SAME_DATE_DAYS = 10

# Scatter

# Fewer complete samples than this say nothing of a balance's scatter.
LEAST_SAMPLES = 5
# No instrument is better than this. A balance that closes more tightly was calculated.
LEAST_SCATTER = 0.001
# Degrees of freedom of Student's t, for the scatter and for the jumps that a process makes by itself.
FREEDOM = 5
# The level about which a sample is judged is the median of so many, and its scatter the mean of so many.
LEVEL_SAMPLES, SCATTER_SAMPLES = 7, 29
# A sample this many standard deviations from that level is an outlier.
OUTLIER = 5.0
# A concentration is interpolated between samples that are at most so many days apart.
LONGEST_SPACING = 45
# The relative variance of a reading that is not there: large enough to drop out of every balance.
UNKNOWN = 25.0
# The share of each balance's variance that no other balance shares, for what linearisation leaves out.
UNSHARED = 0.02
# A flow below this share of its usual size is at rest.
REST = 0.01

# Wander

# One standard deviation on a plant in good order, and the days in which it is forgotten.
FLOW_WANDER, OTHER_WANDER, WANDER_DAYS = 0.01, 0.02, 60.0
# The multiples of that which a whole plant may have, each with the logarithm of its prior probability.
# More than this is granted only to the sensors of a balance whose own variogram shows it.
PLANT_WANDER = {0.1: -1.0, 0.5: -0.5, 1.0: 0.0, 1.8: -0.3}
# A variogram without the faults found so far is too low, if those were only wander. So what it shows may be
# multiplied by these, each with the logarithm of its prior probability.
ROUGHNESS_DOUBT = {1.0: 0.0, 1.5: 0.0}
# This share of the roughness that a record shows before any fault is taken out stays.
KEPT_ROUGHNESS = 0.9
# In a record of more than twice so many days, the plant's wander may go on for that long at the same pace.
LONG_WANDER_DAYS = 400.0
# Wander that would go beyond this multiple of the usual is taken to turn back sooner, though not within so
# many days. A sensor that is farther off for months is faulty, however it got there.
FARTHEST_WANDER, SHORTEST_WANDER_DAYS = 6.5, 12.0
# A change between two windows of more than so many standard deviations is a jump, and no wander.
SHARP_JUMP = 3.0

# Alarms

# The defaults: the share of fault-free records that may show a fault, and the least bias that is one.
FALSE_ALARM_RATE, MIN_BIAS = 0.05, 0.02
# A record of fewer days gets the limits of one this long, as it is checked more often.
SHORTEST_RECORD = 150
# The scan of one sensor amounts to this many independent tests per window.
TESTS_PER_WINDOW = 4.0
# A fault must beat the best account by wander alone by this share of the chi-square that makes an alarm.
OVER_WANDER = 0.8
# The scan knows only whole windows and single sensors, so it passes on what reaches this share of an alarm.
# Once dated and given its best cause, a candidate must reach the second share to be fitted in full.
WORTH_DATING, WORTH_FITTING = 0.6, 0.75
# Balances of sound meters stand 10 % apart for years, which is 3.5 standard deviations of two of them.
STANDING = 4.0
# A fault on n samples has to reach 1 + this / n times an alarm, since a few of them may all be wild.
FEW_SAMPLES = 2.0
# Wandering sensors make false small jumps, and rough balances more of them. So the limit is multiplied by a
# factor that goes with the pace of the wander.
SURCHARGES = {1.1: 1.0, 1.8: 2.0, 3.5: 2.8, 12.0: 2.8, 30.0: 12.0}
# That holds for a jump below so many times the usual wander, or half as many times a rough balance's own.
SMALL_JUMP = 10
# A search of one part of the plant examines at most so many candidates.
MOST_CANDIDATES = 80

# Causes

# The chi-square that a further date, or a shape other than a gain, has to earn.
PER_DATE, PER_SHAPE = 6.0, 5.0
# Beyond so many days, each doubling of a fault's length is as likely as the one before.
USUAL_DAYS = 90
# The scale of Student's t with two degrees of freedom that is the prior of log(1 + bias).
USUAL_BIAS = 0.25
# Off by more than this factor, a reading is not merely inaccurate.
GROSS = 4
# No fault has exactly its shape. This share of its signal is taken as noise when causes are compared, up to
# the second factor on the noise's variance.
SHAPE_ERROR, MOST_TEMPERED = 0.04, 12.0
# No two storms or summers are alike. Each week, a pattern is off by this share of itself.
PATTERN_ERROR = 0.25
# A bias that the logbook states is good to this share of itself.
STATED_ERROR = 0.15
# One event has at most so many causes. Each further one has this prior probability, shared by all sensors.
MOST_CAUSES, FURTHER_CAUSE = 3, 0.1
# A further cause lowers the probability of the others at once, but is reported only at these odds.
FURTHER_CAUSE_ODDS = 10.0
# A jump in a sensor's own series counts with this power, as the process moves its neighbours too.
OWN_SERIES = 0.5
# The numbers of samples on each side by which such a jump may be measured.
OWN_HORIZONS = (3, 7, 14)
# A cause is listed from the first probability on. From the second it is named as the one, and corrected.
LISTED, SURE = 0.02, 0.9
# Short failures are one fault if there are so many, each within so many days of the last.
LEAST_BURSTS, BURST_DAYS = 3, 21
