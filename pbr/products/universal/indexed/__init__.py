"""The keys of an indexed plan, its accounts' terms, and what each policy holds in them. `features` has their months."""
