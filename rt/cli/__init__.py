"""The muapscope command."""
