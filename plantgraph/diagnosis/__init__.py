"""From all balances together to the faulty sensor, its onset and its size."""
