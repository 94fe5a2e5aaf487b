"""Numbers that describe MUAPs, firing trains and the whole signal."""
