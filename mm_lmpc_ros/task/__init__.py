"""A scenario: its keys, goal, cost and tuning."""
