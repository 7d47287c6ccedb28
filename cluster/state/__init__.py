"""What a store tells of its job: who holds it, how far it has come, and whether another may start."""
