"""Where further sensors and samples help most.

Start at `vectors.py`, which defines the terms, and then at `planning.py`.

`vectors` gives each unmeasured variable a vector, and `circuits` finds the sets of them that give an
equation. `search` combines circuits for the aims that maximise something. `named_aims` and `cheapest` meet
the aims that name variables. `planning` turns either into `plans`, and `equivalence` lists equal plans once.

`ranking`, `shortfall` and `pareto` each answer a question of their own. For the accuracy of a figure,
`subset_search` chooses sensors, and `allocation` the samples of a campaign.
"""
