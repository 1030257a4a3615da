"""PROFIBUS DP: what its services carry, and a master."""
