"""Plants that stand in for a robot. No controller imports them."""
