# The mode to run in one iteration.
string store_id
string task_id
bool real_robot   # as in ModeStatistics
int32 iteration
int64 revision    # rises when the choice for the same iteration is made anew, as by a pin
int32 mode
int32 step_limit  # a run that takes longer has failed
bool finished     # learning is over, and nothing is to be run
int32[] modes
float64[] scores  # one for each of `modes`, lowest first in line; +inf for a mode left out
int32 leg -1        # of a tour
int32 next_mode -1  # of the lap after this one; -1 if there is to be none
bool on_request     # as in ModeStatistics
