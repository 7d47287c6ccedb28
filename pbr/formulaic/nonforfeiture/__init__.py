"""The Standard Nonforfeiture Law for Life Insurance. Subsections are cited as in Pennsylvania's §410A."""

from pbr.formulaic.nonforfeiture.cash_values import minimum_cash_values

__all__ = ["minimum_cash_values"]
