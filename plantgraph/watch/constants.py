"""Every number that the watch assumes, with its reason. Times are in days, and sizes are fractions."""

# What is examined

# The last year, or so many steps if they are longer than a week. More would cost time and add little.
HISTORY, HISTORY_STEPS = 365, 52
# Its first day moves by whole weeks, and seldom, so that one morning's findings are like the last one's.
STRIDE = 28
# A step shows only against so long a time before it.
BASELINE = 90

# Faults

# A year of mornings gives chance more openings than one look at the finished year, and what wander makes of
# them is weeks long and slow to show. So a fault that has lasted longer than FRESH days must stand at the
# false-alarm rate divided by (days / FRESH) ** AGEING, up to LOOKS, which also holds for a slow drift.
# All three were set on replays.
FRESH, AGEING, LOOKS = 14, 3, 1000
# The false-alarm rate at which a fault that is not found is taken to be gone from the data.
LENIENT = 0.5
# Two dates of one fault differ by up to this much from morning to morning.
SLACK = 14
# An end is told once the sensor has been tested for so long after it. A relapse must last as long.
SETTLING = 7
# An alert is withdrawn after so many days of data that do not show it. A fault that ended longer ago than
# this when it is first found is no news.
DOUBT = 28
# A known fault has grown if all of its interval is larger by this share, and by the least bias.
GROWTH = 0.25
# A step the other way is a repair if it leaves less than this share of the bias.
REMAINDER = 1 / 3

# Silence

# How long the last reading may lie back, at the least: a long weekend, or a laboratory's backlog.
ONLINE_PATIENCE, LABORATORY_PATIENCE = 4, 14
# Or so many times the pause between readings that only this share of them stays within.
PAUSES, USUAL_SHARE = 2, 0.95
# On top of that comes the median delay of the last so many deliveries.
DELIVERIES = 5
