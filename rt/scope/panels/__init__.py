"""The parts of the window, one to a file. `rt.scope.window` lays them out."""
