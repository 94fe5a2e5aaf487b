"""One folder for each kind of analysis. docs/how-to/extend.md shows how to add one."""
