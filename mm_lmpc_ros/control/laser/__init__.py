"""Driving by what a laser sees."""
