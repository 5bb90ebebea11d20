from experiment.harness import bench  # noqa: F401
