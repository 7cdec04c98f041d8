"""Markers, plots, the report and exports."""
