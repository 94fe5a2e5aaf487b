"""The engine loop, and what an examination keeps: recording, sites, exports, report."""
