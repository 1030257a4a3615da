"""The back ends through which the rig reaches logic analyzers."""
