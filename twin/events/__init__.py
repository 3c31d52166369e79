"""The SimPy processes: hazards, subsystems and teams."""
