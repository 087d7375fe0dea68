"""What runs on each node of a real backend. It is sent there, and needs only Python's library."""
