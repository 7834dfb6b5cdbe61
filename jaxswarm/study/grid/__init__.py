"""What a study asks for: its file, its axes and its cells."""
