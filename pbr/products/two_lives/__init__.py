"""Life insurance on two lives: last survivor, by Frasier's method, and first to die."""
