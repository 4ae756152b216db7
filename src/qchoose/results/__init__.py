"""What a solve returns, and how it prints. Nothing here knows how anything is solved."""
