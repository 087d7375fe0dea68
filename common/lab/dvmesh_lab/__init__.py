"""Experiments with real routing daemons in network namespaces."""
