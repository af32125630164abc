"""Process plumbing: the cache, threads and lazy imports."""
