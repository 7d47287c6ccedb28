"""The required level of primary security under AG 48: a valuation of each treaty's covered policies."""
