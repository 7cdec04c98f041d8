# The state of learning, published by trajectory_store after every rollout.
string store_id
string task_id   # fingerprint of model, cost, start, goal and world
int32 completed  # runs in the store
ModeStats[] modes
