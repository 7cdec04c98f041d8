# Where and how a robot's commands go out, so that stop_guard can send zero the same way.
string topic          # in full, after remapping
string command_type   # twist, twist_stamped or ackermann
string frame_id
float64 timeout       # seconds without robot_heartbeat until the guard steps in
bool use_sim_time     # stamps follow /clock
