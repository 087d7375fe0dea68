"""What is to be compared, and what the measures mean. Nothing here depends on the backend."""
