"""A plan with its assumptions and treaties, into monthly cash flows. `book.Book` is the interface."""
