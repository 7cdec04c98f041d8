"""Seeds, the first trajectories of a task, planned or read from files; and the path planners that find detours."""
