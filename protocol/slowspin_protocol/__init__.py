"""The serial protocol, declared once for the host, the board and the manual."""
