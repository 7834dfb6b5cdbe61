"""What a step costs on a GPU: compiled for a described one, or timed on a real one."""
