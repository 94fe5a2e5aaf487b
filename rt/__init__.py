"""Real-time sorting and measurement of motor unit action potentials."""
