"""How well the sorter finds firings: on recordings, and in simulated scenarios."""
