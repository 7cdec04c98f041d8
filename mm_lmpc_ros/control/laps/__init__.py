"""Laps that follow each other at speed."""
