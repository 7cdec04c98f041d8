"""Bounds on what is read, far above real use, so that a runaway file is refused at once."""

YAML_BYTES = 1_000_000
YAML_DEPTH = 20
YAML_VALUES = 200_000  # counted with aliases expanded
CSV_BYTES = 50_000_000
CODE_BYTES = 1_000_000
MAP_PIXELS = 40_000_000
MAPS = 20
HORIZON = 100
OBSTACLES = 2_000
POLYGON_POINTS = 10_000
STATES = 100
SEED_STEPS = 100_000
RECORDING_SAMPLES = 2_000_000
DELAY_STEPS = 50
MAGNITUDE = 1e9
