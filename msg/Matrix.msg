# Rows of equal length, one after the other. A row is a state or an input, in the model's order.
uint32 columns
float64[] data
