"""The pipeline: plan the blocks, hand them to the cluster, assemble the results."""

PACKAGES = ("pbr", "scenarios", "cluster")
"""Every worker must have the same source for these as the driver."""
WORKER_MODULES = ("pbr.valuation.worker",)
"""What local workers import before their first task."""
