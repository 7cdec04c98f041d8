# A finished run, successful or not.
string uid
int32 iteration
int32 selected_mode
string source        # simulation, robot or trial
string failure       # empty for a run that reached the goal
float64 cost
Trajectory trajectory
Matrix true_states   # empty unless a simulation makes them differ
float64[] step_seconds
int32[] modes        # the selection's modes and scores
float64[] scores
int32 leg -1         # of a tour
string scans         # a few a second, in an internal form; the store learns from them, and does not archive them
string[] activities  # for each step, as in Command
string[] limits
