"""One module a method: how it is fitted, and what its paper did."""
