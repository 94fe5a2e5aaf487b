"""How well wires are sorted."""
