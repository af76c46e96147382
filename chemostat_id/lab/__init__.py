"""Beyond the paper: sweeps, curve estimates, model fits, and reading files."""
