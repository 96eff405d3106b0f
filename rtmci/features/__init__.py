"""One module a method: pure array functions, and the buffer that accumulates them."""
