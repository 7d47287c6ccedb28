"""What is added to or taken from the fund, whichever accounts it is held in. These come after the other features."""
