"""What a user waits for: first calls, cached calls, host objectives and single trials."""
