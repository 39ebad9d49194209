"""Plugin discovery, options and the runner."""
