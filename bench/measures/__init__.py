"""How well MUAPs are measured on real needle recordings."""
