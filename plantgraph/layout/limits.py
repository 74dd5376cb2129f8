"""How large a plant may be. With `repeat`, the expanded layout counts."""

MAX_BYTES = 5_000_000
MAX_UNITS = 5_000
MAX_STREAMS = 20_000
MAX_COMPOUNDS = 50
MAX_VARIABLES = 100_000
