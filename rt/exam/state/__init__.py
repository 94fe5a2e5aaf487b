"""Where an exam stands, worked out from its events alone. Start at `Examination`."""
