"""YAML to a validated, immutable plant."""
