# The answer to one VehicleState. The plan's first input is the one to apply now.
string run_id
int32 mode
int32 step
Trajectory plan
float64 seconds  # computing time
