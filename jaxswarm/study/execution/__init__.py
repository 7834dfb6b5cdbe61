"""Running the trials that a folder lacks, on this machine or on several."""
