"""What every reader shares: from bytes to text, cells and numbers."""
