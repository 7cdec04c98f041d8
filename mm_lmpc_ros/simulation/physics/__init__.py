"""Robots whose physics the controller does not know. They share no equation with its models."""
