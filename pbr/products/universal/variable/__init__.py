"""Variable life. `features.separate_account` has the quicker month of a plan whose policies all hold one mix."""
