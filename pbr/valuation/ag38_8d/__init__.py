"""The deterministic reserve of AG 38 §8D, which is held on top of the formulaic reserve of some older guarantees."""
