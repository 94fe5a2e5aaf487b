"""Set-up, and what writes the manual."""
