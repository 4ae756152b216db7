"""What a solve has spent and found. Each class changes only through its own methods."""
