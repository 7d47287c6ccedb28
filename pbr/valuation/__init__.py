"""The pipeline: plan the blocks, hand them to the cluster, assemble the results."""
