"""The cash flow model: liabilities and assets, projected in waves of tasks and brought into agreement."""
