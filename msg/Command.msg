# The answer to one VehicleState. The plan's first input is the one to apply now.
string run_id
int32 mode
int32 step
Trajectory plan
bool trial       # the plan follows a seed slowly, since the robot has not driven this mode yet
float64 seconds  # computing time
