# A laser's sweep in the scenario's frame, laid out from the vehicle's measured pose. The beams fan out anticlockwise.
float64 x          # where they begin
float64 y
float64 first      # the direction of the first, rad
float64 increment
float64[] ranges   # +inf where nothing is within reach, NaN where a beam tells nothing; empty without a laser
float64 reach
float64 stamp      # seconds, on any clock that does not jump in a drive
float64 age        # seconds by which it is older than the state
