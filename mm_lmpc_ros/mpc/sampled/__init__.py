"""The paper's controller: LMPC with a sampled safe set, for an exact plant."""
