# The answer to one VehicleState. The plan's first input is the one to apply now.
string run_id
int32 mode
int32 step
Trajectory plan
bool trial       # the plan follows a seed slowly, since the robot has not driven this mode yet
float64 seconds  # computing time
float64 time_left -1.0  # seconds until the end of a leg, or of a way of the vehicle's own; otherwise -1
string refusal   # why the drive cannot be made from where the vehicle stands; there is then no plan
string activity  # what the plan does, and
string limit     # which limit binds it; docs/viewing.md lists the names of both
# For a robot, the verified stop: a command for each step from this one on, and the states that are then expected to
# be measured. Further states continue its line. The vehicle carries it out until the next Command comes.
Trajectory stop
float64 command_delay  # s until a command acts, as identified
