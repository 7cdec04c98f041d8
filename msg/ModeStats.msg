# What a selection policy knows of one mode. A robot's costs are as if it had begun exactly on the start.
int32 mode
int32 rollouts        # usable rollouts in the mode, seeds included
int32 runs            # those of them that LMPC drove
float64 best_cost
float64 typical_cost  # the best cost, or under noise the median of the latest runs
float64 seed_cost     # cost of the mode's first rollout
float64 floor         # no run of the mode can cost less; -inf where no bound is known
float64 last_gain     # how much the latest run improved on the ones before
int32 stalls          # attempts since the last improvement
int32 misses          # attempts that failed or landed in another mode
int32 strikes         # how many of the latest attempts in a row were misses
int32 step_limit      # a run that takes longer has failed
int32 last_selected   # iteration, or 0
int32 leg -1          # of a tour
# The rest is for a real robot, or a plant that stands for one. Otherwise expected_cost is +inf.
float64 expected_cost  # of the next run, with the holdups that are likely on its way
float64 cost_spread    # by how much that may be too high
float64 clear_cost     # if nothing held it up; no more than its runs have shown
int32 unseen_for       # runs of its leg since the robot has last been where the mode is slow or blocked
bool blocked           # by something that the laser has seen
