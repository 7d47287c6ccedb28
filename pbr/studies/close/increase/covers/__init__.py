"""How each kind of reserve moves with time alone: life insurance, riders, disability claims and annuity incomes."""
