"""What workers do, and how it is handed to them."""
