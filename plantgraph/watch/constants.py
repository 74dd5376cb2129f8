"""Every number that the watch assumes, with its reason. Times are in days, and sizes are fractions."""

# What is examined

# The last year, or so many time steps if they are longer than a week. More would cost time and add little.
HISTORY, HISTORY_STEPS = 365, 52
# The first day moves on only every so many days, so that most mornings examine the same past.
STRIDE = 28
# A jump shows only against at least so long a time before it.
BASELINE = 90

# Faults

# Testing every day raises the false-alarm rate, and most false alarms are wander that took weeks to show. So
# a fault that has lasted longer than FRESH_DAYS must still be found at the false-alarm rate divided by
# (days / FRESH_DAYS) ** AGE_POWER, and at most by MOST_STRICT. All three were set on simulated replays.
FRESH_DAYS, AGE_POWER, MOST_STRICT = 14, 3, 1000
# A fault with this chi-square has about twice that of the strictest rate, and is not checked a second time.
BEYOND_DOUBT = 60
# A fault that is not found even at this false-alarm rate has gone from the data.
LENIENT_RATE = 0.5
# Two dates of one fault differ by up to this much from morning to morning.
DATE_TOLERANCE = 14
# An end is told once the sensor has been tested for so long after it. A relapse is told no sooner after that.
SETTLING = 7
# An alert is withdrawn after so many days of data that do not show it. A fault that ended longer ago than
# this when it is first found is no news.
ABSENCE = 28
# A long fault must be absent for half of its length, up to so many days. One that was once called over too
# soon must be absent for all of them.
LONGEST_ABSENCE = 90
# A known fault has grown if all of its interval is larger by this share, and by the least bias.
GROWTH = 0.25
# A jump the other way is a repair if it leaves less than this share of the bias.
REPAIR_REMAINDER = 0.5

# Silence

# A sensor is silent after so many days without a reading: a long weekend, or a laboratory's backlog.
ONLINE_PATIENCE, LABORATORY_PATIENCE = 4, 14
# Or, if that is longer, after PAUSES times its usual pause, which is this quantile of its pauses.
PAUSES, PAUSE_QUANTILE = 2, 0.95
# To that is added the median delay of its last so many deliveries.
DELIVERIES = 5
