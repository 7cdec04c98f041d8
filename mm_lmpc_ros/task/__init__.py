"""What is to be learned: scenario, models, costs and the world."""
