"""The error bound, the safety filter, and the limits and margins by which plans seldom need it."""
