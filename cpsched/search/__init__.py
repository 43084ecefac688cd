"""The engine `auto`: day models plan and bound, and the CP-SAT model lays out the hours."""
