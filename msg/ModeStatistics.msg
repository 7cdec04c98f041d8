# The state of learning, published by trajectory_store after every rollout.
string store_id
string task_id   # fingerprint of model, cost, start, goal, world, delay, lag and terminal set
bool real_robot  # the store is for a robot, and not for a simulation
int32 completed  # runs in the store
ModeStats[] modes
int32 leg -1     # of a tour: the one to be driven next
bool on_request  # learning has no last iteration
