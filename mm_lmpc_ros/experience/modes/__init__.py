"""Classifiers, the statistics of modes, and the policies that choose among them."""
