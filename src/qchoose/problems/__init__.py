"""What a user states: objectives, constraints and labels. Nothing here imports PennyLane."""
