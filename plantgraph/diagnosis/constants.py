"""Every number that the diagnosis assumes, with its reason. Sizes are fractions of a reading."""

# Time

# Samples are taken by the week. A record too short to have many weeks is taken step by step.
WINDOW_DAYS, LEAST_WEEKS = 7, 8
# Beyond so many readings the windows grow by whole weeks, which keeps the time that a check takes in bounds.
READINGS_PER_WEEKLY_WINDOW = 1_000_000
# Faults of up to so many windows are scanned as a whole. A longer one shows by its two steps.
LONGEST_BOX = 20
# A fault's effect on a balance is taken as even over so many windows.
EVEN_WINDOWS = 13

# Scatter

# Fewer complete samples than this say nothing of a balance's scatter.
LEAST_SAMPLES = 5
# No instrument is better than this. A balance that closes more tightly was calculated.
LEAST_SCATTER = 0.001
# Degrees of freedom of Student's t, for the scatter and for the steps that a process takes by itself.
FREEDOM = 5
# The level about which a sample is judged is the median of so many, and its scatter the mean of so many.
LEVEL_SAMPLES, SCATTER_SAMPLES = 7, 29
# A sample this many standard deviations from that level is named as an outlier.
OUTLIER = 5.0
# A concentration is interpolated between samples that are at most so many days apart.
LONGEST_SPACING = 45
# The relative variance of a reading that is not there: large enough to drop out of every balance.
UNKNOWN = 25.0
# The share of each balance's variance that no other balance shares, for what linearisation leaves out.
UNSHARED = 0.02

# Wander

# One standard deviation on a plant in good order, and the days in which it is forgotten.
FLOW_WANDER, OTHER_WANDER, WANDER_DAYS = 0.01, 0.02, 60.0
# The multiples of that which a whole plant may have, each with the logarithm of its prior probability.
PLANT_WANDER = {0.1: -1.0, 0.5: -0.5, 1.0: 0.0, 1.8: -0.3, 4.0: -2.5}
# In a record of more than twice so many days, the plant's wander may go on for that long at the same pace.
LONG_WANDER_DAYS = 400.0
# Wander that would go beyond this multiple of the usual is taken to turn back sooner, though not within so
# many days. A sensor that is farther off for months is faulty, however it got there.
FARTHEST_WANDER, SHORTEST_WANDER_DAYS = 6.5, 12.0
# What single sensors may have beyond the plant's: a multiple, its days, a factor on the scatter's variance.
OWN_WANDER = (
    (1, 60, 1), (2, 60, 1), (4, 60, 1), (8, 60, 1),
    (2, 12, 1), (4, 12, 1), (10, 12, 1), (25, 12, 1), (6, 300, 1), (0, 60, 2.5), (0, 60, 8),
)  # fmt: skip
# The prior log-odds of an own wander against the plant's, and what each doubling of it takes away.
OWN_ODDS, PER_DOUBLING = -2.0, -1.0

# Faults

# The defaults: the share of fault-free records that may show a fault, and the least bias that is one.
FALSE_ALARM_RATE, MIN_BIAS = 0.05, 0.02
# From this probability on, a fault is pinned on its first suspect.
SURE = 0.9
# A record of fewer days gets the limits of one this long, as it is checked more often.
SHORTEST_RECORD = 150
# The scan of one sensor amounts to this many independent tests per window.
TESTS_PER_WINDOW = 4.0
# A fault must beat the best account by wander alone by this share of the chi-square that makes an alarm.
OVER_WANDER = 0.6
# Scatter learned with a fault still in it hides a little of it, so this share of an alarm is looked into.
WORTH_A_LOOK = 0.8
# Balances of sound meters stand 10 % apart for years, which is 3.5 standard deviations of two of them.
STANDING = 4.0
# The chi-square that a further date, or a shape other than a gain, has to earn.
PER_DATE, PER_SHAPE = 6.0, 5.0
# Beyond so many days, each doubling of a fault's length is as likely as the one before.
USUAL_DAYS = 90
# So many faults may be held on trial, in the hope that the wander falls once they are all taken out.
LOOK_AHEAD = 4
# A fault on n samples has to earn 1 + this / n times an alarm, since a few of them may all be wild.
FEW_SAMPLES = 2.0
# A fault ends where the balances first return: its evidence may dip by at most this chi-square on the way.
VALLEY = 10.0
# Wander beyond the usual comes with small steps of its own. Between these multiples of it, a step of up to
# so many times the usual wander comes to need so many times as much to make an alarm.
BEYOND_USUAL, SMALL_STEP, ROUGH = (1.1, 1.8), 10, 2.0
# The scale of Student's t with two degrees of freedom that is the prior of log(1 + bias).
USUAL_BIAS = 0.25
# A sensor's own step counts with this power, as the process moves its neighbours too.
OWN_SERIES = 0.5
# The numbers of samples on each side by which an own step may be measured.
OWN_HORIZONS = (3, 7, 14)
# A suspect is listed from this probability on.
LISTED = 0.02
# A sensor that repeats itself so often may be stuck. Zero needs only two readings.
LEAST_REPEATS = 5
# Short faults are one fault if there are so many, each within so many days of the last.
LEAST_EPISODES, EPISODE_DAYS = 3, 21
# A search of one part of the plant examines at most so many candidates.
MOST_CANDIDATES = 80

# Statuses

# A flow that is zero for so many days, and mostly is not, gets a note.
LONG_REST = 14
# A sensor is not called sound if a bias this large could have lasted for months unseen.
BLIND = 0.5
