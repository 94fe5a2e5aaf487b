"""What the panels are built from: theme, plots and keys."""
