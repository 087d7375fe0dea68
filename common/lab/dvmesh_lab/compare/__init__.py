"""dvmesh-lab itself: from a scenario to its trials, and from those to the results."""
