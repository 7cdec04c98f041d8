# T inputs and the T + 1 states that they pass through.
Matrix states
Matrix inputs
