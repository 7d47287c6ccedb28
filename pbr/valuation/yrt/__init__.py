"""What yearly renewable term asks of the floor and the NPR: its unearned cost, and the reserves of what is assumed."""
