"""The source board's firmware. It runs on MicroPython, so it imports only what that has."""
