"""Sets of instances: designing, drawing, storing and loading them, and checking their solutions."""
