# One control step's measurement. The LMPC node of `mode` answers it with a Command.
string run_id
int32 iteration
int32 mode
int32 step
bool homing           # the vehicle is driving back to the start
float64[] state
Matrix recent_inputs  # the latest inputs sent to the vehicle, oldest first
float64 position_spread  # the standard deviation of the position, m, if the localiser gives one
