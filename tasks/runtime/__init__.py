"""What the stages run in: the workspace, jobs, and the cache with its keys."""
