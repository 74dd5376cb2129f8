"""What can be wrong, one kind of cause to a file. Start at `base.py`.

Each function in `CAUSES` lists the causes of its kind that could act on a patch.
"""

from plantgraph.diagnosis.causes import method, ratio, sample, sensor, stream, swap

CAUSES = (sensor.causes, sample.causes, method.causes, swap.causes, stream.causes, ratio.causes)
