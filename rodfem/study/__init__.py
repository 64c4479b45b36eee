"""Many designs of one case: sweeps, optimisation and tolerances."""
