# One control step's measurement. The LMPC node of `mode` answers it with a Command.
string run_id  # of laps, the same from one standstill to the next, and the steps count on
int32 iteration
int32 mode
int32 step
bool homing           # the vehicle is driving back to the start
float64[] state
Matrix recent_inputs  # the latest inputs sent to the vehicle, oldest first
float64 position_spread  # the standard deviation of the position, m, if the localiser gives one
uint8 RUN=0
uint8 HOMING=1
uint8 OWN_WAY=2       # to where the next run begins
uint8 REJOIN=3        # from somewhere on the lap to the line
uint8 STOP=4          # to come to rest on the way of the drive so far
uint8 purpose
int32 leg -1          # of a tour
int32 next_mode -1    # of the lap after this one; -1 if there is to be none
bool can_wait         # time stands still for the vehicle, so at the line the answer may wait for what was learned
Scan scan             # the latest
Matrix position_covariance  # 2 x 2, m^2, of the lasting error of a pose that has been matched to the map; or empty
int32 committed 1     # how many inputs of a plan may go out before the next plan, or its stop, takes over
